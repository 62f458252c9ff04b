"""A whole setup: its parts, once they have been found to keep the rules."""

from pydantic import model_validator

from myodrive.setup.loop import (
    DEFAULT_METHOD,
    UNTAUGHT_METHOD,
    EstimatorSettings,
    SafetySettings,
)
from myodrive.setup.parts import Parts
from myodrive.setup.rig import MAX_RATE_HZ, MIN_RATE_HZ, AmplifierSettings, EncoderSettings
from myodrive.setup.rules import check_rules, rms_current_ma

__all__ = [
    "MAX_INPUT_AGE_S",
    "MAX_RATE_HZ",
    "MIN_RATE_HZ",
    "AmplifierSettings",
    "EncoderSettings",
    "EstimatorSettings",
    "SafetySettings",
    "Setup",
    "rms_current_ma",
]

MAX_INPUT_AGE_S = 0.15
"""No pulse leaves later than this after its oldest input. It is no setting, on purpose."""


class Setup(Parts):
    @model_validator(mode="after")
    def _chooses_its_estimator(self) -> "Setup":
        usual = UNTAUGHT_METHOD if self.untaught_muscles else DEFAULT_METHOD
        vars(self)["estimator"] = self.estimator.falling_back_on(usual)  # it is frozen otherwise
        return self

    @model_validator(mode="after")
    def _keeps_the_rules(self) -> "Setup":
        check_rules(self)
        return self

"""YAML without the surprises that could change a limit."""

import re
from typing import Any

import yaml

from myodrive.errors import MyodriveError


class _Loader(yaml.SafeLoader):
    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(
                        problem=f"'{key.value}' is given twice", problem_mark=key.start_mark
                    )
                seen.add(key.value)
        return super().construct_mapping(node, deep)

    def construct_decimal(self, node: yaml.ScalarNode) -> int | str:
        # YAML 1.1 reads 050 as 40 and 1:30 as 90. As text, the first is 50 and the second an error.
        text = str(node.value)
        return int(text) if re.fullmatch(r"[-+]?(0|[1-9]\d*)", text) else text


_Loader.add_constructor("tag:yaml.org,2002:int", _Loader.construct_decimal)


def parse_yaml(text: str, source: str) -> Any:
    try:
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise MyodriveError(f"{source}{line}: {error.problem}; mend the YAML there") from error
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        raise MyodriveError(f"{source} is not readable YAML; check that it is a setup") from error

"""What the home page's forms do. One thread calls these, so no two ever overlap."""

from pathlib import Path

from myodrive.errors import MyodriveError
from myodrive_app.home import afterwards, limits, screening
from myodrive_app.home.catalogue import load_rig, setup_sources
from myodrive_app.home.forms import Form
from myodrive_app.home.job import Job
from myodrive_app.home.logbook import Task, log
from myodrive_app.home.orders import Order
from myodrive_app.home.participants import Participant, editing, pseudonyms
from myodrive_app.home.rendering import address, render
from myodrive_app.home.steps import chosen, screening_state

Reply = dict[str, str]
"""`go` is the page to open next, and `dialog` a question to ask first."""

_PAGE_OF: dict[Task, str] = {"rig_check": "rig", "calibration": "calibration", "session": "session"}


class Desk:
    def __init__(self) -> None:
        self.job: Job | None = None
        """The one that runs, or ran last."""

    @property
    def is_busy(self) -> bool:
        return self.job is not None and not self.job.is_over.is_set()

    def roster(self, _form: Form) -> str:
        people, problems = [], {}
        for name in pseudonyms():
            try:
                participant = Participant.read(name)
                people.append((participant, screening_state(participant)))
            except (MyodriveError, OSError) as error:
                problems[name] = str(error)
        return render(
            "roster", people=people, problems=problems, setups=setup_sources(), folder=Path.cwd()
        )

    def add(self, form: Form) -> Reply:
        """Nothing is stored until their limits are."""
        participant, source = chosen(form)
        if participant.profile:
            raise MyodriveError(f"{participant.name} is in this study already; choose another name")
        load_rig(source)
        return {"go": address("limits", who=participant.name, setup=source)}

    def review_limits(self, form: Form) -> Reply:
        participant, source = chosen(form)
        participant.refuse_stale(form.text("version"))
        before, rig = participant.profile, load_rig(source)
        after = limits.edited(participant, rig, form)
        if not (changes := limits.changes_between(before, after)):
            raise MyodriveError("nothing was changed, so there is nothing to save")
        dialog = render(
            "review",
            who=participant,
            fields=form.fields,
            changes=changes,
            consequences=list(limits.consequences(before, after, rig)),
        )
        return {"dialog": dialog}

    def save_limits(self, form: Form) -> Reply:
        _, source = chosen(form)
        with editing(form.text("who"), form.text("version")) as participant:
            limits.save_limits(participant, load_rig(source), form)
        page = "limits" if participant.profile else "participant"
        return {"go": address(page, who=participant.name, setup=source)}

    def screen(self, form: Form) -> Reply:
        participant, source = chosen(form)
        if participant.profile is None:
            raise MyodriveError(f"{participant.name} has no limits yet; enter those first")
        log(participant.name, screening.answered(form))
        return {"go": address("participant", who=participant.name, setup=source)}

    def start(self, task: Task, form: Form) -> Reply:
        participant, source = chosen(form)
        order = Order.from_form(task, participant, load_rig(source), form)
        order.checked_setup()
        self.job = Job(order)
        return {"go": address("running", open="console")}

    def note(self, form: Form) -> Reply:
        bag = afterwards.find_bag(form.text("bag"))
        afterwards.note_after(bag, form.check())
        return {"go": address("outcome", who=form.text("who"), bag=bag)}

    def keep(self, form: Form) -> Reply:
        bag = afterwards.find_bag(form.text("bag"))
        with editing(form.text("who"), form.text("version")) as participant:
            afterwards.keep(participant, bag, form)
        return {"go": address("outcome", who=participant.name, bag=bag)}

    def after_job(self) -> str:
        """The address of the page that shows how the last job ended."""
        if self.job is None:
            return address("")
        order = self.job.order
        ended = Participant.read(order.participant).last_ended(order.task)
        if ended and ended.bag:
            return address("outcome", who=order.participant, bag=ended.bag)
        return address(_PAGE_OF[order.task], who=order.participant, setup=order.setup)

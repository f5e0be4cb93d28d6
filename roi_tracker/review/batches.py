"""Doing for the other clips of a batch what was done for one. Each returns a line that says how it went."""

from collections.abc import Callable
from typing import Any

from roi_tracker.errors import RoiTrackError
from roi_tracker.report.wording import counted
from roi_tracker.review.session import Session


def share_setup(session: Session, sessions: list[Session]) -> list[str]:
    mine = session.state()

    def copy(other: Session) -> bool:
        theirs = other.state()
        if theirs["setup"]["saved"] or any(mine[side] != theirs[side] for side in ("width", "height")):
            return False
        other.save_setup(mine["setup"]["value"], theirs["setup"]["version"])
        return True

    note = "Any with a setup of their own, or of another size, are left as they are."
    return _for_each(session, sessions, copy, "Copied to {}. " + note)


def track_rest(session: Session, sessions: list[Session]) -> list[str]:
    """A clip whose own plan has been edited keeps it. The others take this one's, but for the clicks."""
    plan = session.state()["plan"]["value"] | {"clicks": []}

    def track(other: Session) -> bool:
        if other.summary()["tracked"] or other.busy:
            return False
        theirs = other.state()
        if not theirs["plan"]["draft"]:
            rate = plan["fps"] if theirs["stills"] else None
            other.save_plan(plan | {"fps": rate}, theirs["plan"]["version"])
        other.track(other.state()["plan"]["version"])
        return True

    return _for_each(session, sessions, track, "Tracking {}, one after another.")


def export_all(session: Session, sessions: list[Session], asked: dict[str, Any]) -> list[str]:
    def export(other: Session) -> bool:
        if tracked := other.summary()["tracked"]:
            other.export(asked)
        return bool(tracked)

    return _for_each(session, sessions, export, "Exporting {}, one after another.")


def cancel_all(sessions: list[Session]) -> None:
    for session in sorted(
        sessions, key=lambda each: each.summary()["task"] == "running"
    ):  # lest the next start
        session.cancel()


def _for_each(
    open_one: Session, sessions: list[Session], action: Callable[[Session], bool], line: str
) -> list[str]:
    done, errors = 0, []
    for session in sessions:
        try:
            done += action(session)
        except RoiTrackError as error:
            errors.append(f"{session.summary()['name']} ({error})")
        if session is not open_one:
            session.rest()
    failed = [f"That failed for {counted(len(errors), 'clip')}, such as {errors[0]}."] if errors else []
    return [line.format(counted(done, "clip")), *failed]

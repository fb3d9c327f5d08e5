"""The public API: one typed call for each command."""

from marginbook.application.api.auditing import AuditingCalls
from marginbook.application.api.clearing import ClearingCalls
from marginbook.application.api.closing import ClosingCalls
from marginbook.application.api.event_sourcing import EventSourcingCalls
from marginbook.application.api.explaining import ExplainingCalls
from marginbook.application.api.intraday import IntradayCalls
from marginbook.application.api.live import LiveCalls
from marginbook.application.api.reconciling import ReconcilingCalls
from marginbook.application.api.recording import RecordingCalls
from marginbook.application.api.reporting import ReportingCalls
from marginbook.application.api.statements import StatementCalls
from marginbook.projections.reports import REPORTS


class Ledger(
    LiveCalls,
    IntradayCalls,
    RecordingCalls,
    ClearingCalls,
    ClosingCalls,
    ReportingCalls,
    ExplainingCalls,
    ReconcilingCalls,
    AuditingCalls,
    StatementCalls,
    EventSourcingCalls,
):
    """A position and margin ledger in a SQLite file or a PostgreSQL database.

    `location` is a path, a URL, or the host's SQLAlchemy engine, connection or session. With a
    connection or a session the ledger joins its transaction, and the host commits. Otherwise each
    call is durable when it returns. A writer waits `timeout` seconds for its turn. `user` is
    recorded with each fact; it defaults to the login name. `progress` hears of long work.
    On PostgreSQL, `schema` names the one schema that holds the ledger.
    """

    REPORTS = tuple(REPORTS)

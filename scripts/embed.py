"""A web host in small: a session for each request, with its own table and the ledger in it.

Usage: python scripts/embed.py [SQLALCHEMY_URL]    (default: a temporary SQLite file)
The async requests need aiosqlite for SQLite.
"""

import asyncio
import datetime as dt
import sys
import tempfile
from decimal import Decimal

import sqlalchemy as sa
from sqlalchemy.ext.asyncio import async_sessionmaker, create_async_engine
from sqlalchemy.orm import DeclarativeBase, Mapped, Session, mapped_column, sessionmaker

from marginbook import Cash, InputError, Ledger, Price, Trade

DAY, COCOA = dt.date(2025, 3, 3), "COCOA-6.25"
POSTING = (
    "{entry}: {kind} {amount}, "
    "{debit_account} {debit_register} to {credit_account} {credit_register}"
)


class Base(DeclarativeBase):
    pass


class Order(Base):
    __tablename__ = "filled_orders"

    id: Mapped[str] = mapped_column(primary_key=True)


class Cursor(Base):
    """The last posting that the host's general ledger has taken."""

    __tablename__ = "posting_cursors"

    name: Mapped[str] = mapped_column(primary_key=True)
    place: Mapped[str]


class NoFundsError(Exception):
    pass


def open_day(session: Session) -> None:
    money = Cash(transfer_id="1", date=DAY, account="ALFA", currency="RUB", amount=Decimal(2000))
    Ledger(session).record([money, Price(date=DAY, instrument=COCOA, initial_margin=Decimal(100))])


def fill(session: Session, order_id: str, quantity: int, price: Decimal) -> None:
    """The trade takes the write lock, so no other can come between it and the check."""
    ledger = Ledger(session, user="order-gateway")
    trade = Trade(
        trade_id=order_id,
        date=DAY,
        instrument=COCOA,
        buyer="ALFA",
        seller="BETA",
        quantity=quantity,
        price=price,
    )
    session.merge(Order(id=order_id))
    ledger.record_trade(trade)
    if (free := ledger.account_state("ALFA", {COCOA: price}).funds["RUB"].free) < 0:
        raise NoFundsError(f"it would leave ALFA {-free} RUB short")


def close_day(session: Session) -> None:
    ledger = Ledger(session)
    live = ledger.indicative_vm("ALFA", COCOA, Decimal(703))
    print(f"ALFA holds {live.position}, and would get {live.vm} {live.currency} at 703.")
    ledger.record([Price(date=DAY, instrument=COCOA, settlement_price=Decimal(702))])
    ledger.clear()


def follow(session: Session) -> None:
    """The cursor moves in the transaction that uses the postings, so each is used once."""
    cursor = session.get(Cursor, "general")
    page = Ledger(session).postings_after(cursor.place if cursor else 0, wait=30)
    for posting in page:
        print(POSTING.format_map(posting))
    session.merge(Cursor(name="general", place=page.cursor))


def serve(url: sa.URL) -> None:
    """An exception rolls the request back, so an order and its trade are kept or lost together."""
    engine = sa.create_engine(url)
    Base.metadata.create_all(engine)
    sessions = sessionmaker(engine)
    with sessions.begin() as session:
        open_day(session)
    for order_id, quantity, price in (("1", 10, "700.0"), ("2", 5, "701.55"), ("3", 50, "700.0")):
        try:
            with sessions.begin() as session:
                fill(session, order_id, quantity, Decimal(price))
        except InputError as refusal:
            print(f"Order {order_id} is refused for its {refusal.faults[0].column}.")
        except NoFundsError as refusal:
            print(f"Order {order_id} is refused: {refusal}.")
    engine.dispose()


async def serve_async(url: sa.URL) -> None:
    """The same functions, through `run_sync`."""
    is_sqlite = url.get_backend_name() == "sqlite"
    engine = create_async_engine(url.set(drivername="sqlite+aiosqlite") if is_sqlite else url)
    sessions = async_sessionmaker(engine)
    async with sessions.begin() as session:
        await session.run_sync(fill, "4", 5, Decimal("701.5"))
    async with sessions.begin() as session:
        await session.run_sync(close_day)
    async with sessions.begin() as session:
        await session.run_sync(follow)
    await engine.dispose()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        database = sa.make_url(sys.argv[1] if sys.argv[1:] else f"sqlite:///{folder}/host.db")
        serve(database)
        asyncio.run(serve_async(database))

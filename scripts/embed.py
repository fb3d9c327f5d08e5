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

from marginbook import Cash, Ledger, Price, Trade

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


def open_day(session: Session) -> None:
    money = Cash(transfer_id="1", date=DAY, account="ALFA", currency="RUB", amount=Decimal(2000))
    Ledger(session).record([money, Price(date=DAY, instrument=COCOA, initial_margin=Decimal(100))])


def trade_of(order_id: str, quantity: int, price: Decimal) -> Trade:
    return Trade(
        trade_id=order_id,
        date=DAY,
        instrument=COCOA,
        account="ALFA",
        side="buy",
        quantity=quantity,
        price=price,
    )


def preview(session: Session, quantity: int, price: Decimal) -> None:
    """It takes no lock, so it promises nothing: `fill` checks again."""
    verdict = Ledger(session).what_if("ALFA", [trade_of("any", quantity, price)], {COCOA: price})
    print(f"{quantity} more would leave ALFA {verdict.excess['RUB']} RUB.")


def fill(session: Session, order_id: str, quantity: int, price: Decimal) -> None:
    """An order and its trade are in one transaction, so they are kept or lost together."""
    ledger, trade = Ledger(session, user="order-gateway"), trade_of(order_id, quantity, price)
    (result,) = ledger.record_each([trade], check=True, prices={COCOA: price})
    if result.status == "refused":
        print(f"Order {order_id} is refused. {result.reason}")
    else:
        session.merge(Order(id=order_id))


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
    engine = sa.create_engine(url)
    Base.metadata.create_all(engine)
    sessions = sessionmaker(engine)
    with sessions.begin() as session:
        open_day(session)
    for order_id, quantity, price in (("1", 10, "700.0"), ("2", 5, "701.55"), ("3", 50, "700.0")):
        with sessions.begin() as session:
            fill(session, order_id, quantity, Decimal(price))
    with sessions() as session:
        preview(session, 5, Decimal(700))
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

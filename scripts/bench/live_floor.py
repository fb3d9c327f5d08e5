"""The least that a ledger can do through SQLAlchemy: no rule, no history and no hash."""

import sqlalchemy as sa

from marginbook import Trade

_TABLES = (
    "CREATE TABLE floor_trades (id text PRIMARY KEY, day text, instrument text, buyer text, "
    "seller text, quantity bigint, price text)",
    "CREATE TABLE floor_positions (account text, instrument text, position bigint, "
    "PRIMARY KEY (account, instrument))",
)
_INSERT = sa.text(
    "INSERT INTO floor_trades VALUES (:id, :day, :instrument, :buyer, :seller, :quantity, :price)"
)
_UPDATE = sa.text(
    "INSERT INTO floor_positions VALUES (:account, :instrument, :quantity) "
    "ON CONFLICT (account, instrument) "
    "DO UPDATE SET position = floor_positions.position + :quantity"
)
_READ = sa.text(
    "SELECT position FROM floor_positions WHERE account = :account AND instrument = :instrument"
)


class Floor:
    def __init__(self, engine: sa.Engine) -> None:
        self._engine = engine
        with engine.begin() as connection:
            for table in _TABLES:
                connection.exec_driver_sql(table)

    def trade(self, trade: Trade) -> int:
        """Insert the trade, update two positions, commit, and read one position."""
        code, quantity = trade.instrument, trade.quantity or 0
        row = {"id": trade.trade_id, "day": str(trade.date), "price": str(trade.price)}
        row |= {"buyer": str(trade.buyer), "seller": str(trade.seller), "instrument": code}
        with self._engine.begin() as connection:
            connection.execute(_INSERT, {**row, "quantity": quantity})
            for account, signed in ((trade.buyer, quantity), (trade.seller, -quantity)):
                connection.execute(
                    _UPDATE, {"account": account, "instrument": code, "quantity": signed}
                )
        with self._engine.connect() as connection:
            held = connection.execute(_READ, {"account": trade.buyer, "instrument": code})
            return int(held.scalar_one())

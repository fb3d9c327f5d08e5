"""MOEX's list of FX and metal instruments of 12 April 2019, typed apart from the package's copy."""

from collections import namedtuple

Terms = namedtuple(
    "Terms",
    "kind lot_currency counter_currency lot tick quote_unit days far_days base_step final_step",
)

# Pair, tenors, and each mode with its lot and tick.
_SPOT = """
USDRUB TOD,SPT     book:1000:0.0025 negotiated:1:0.0001
USDRUB TDB         book:1000000:0.0025
USDRUB TOM         book:1000:0.0025 negotiated:1:0.0001 wap:1000:0.0001
USDRUB DIS         auction:1000:0.000001
EURRUB TOD,TOM,SPT book:1000:0.0025 negotiated:1:0.0001
EURUSD TOD,TOM,SPT book:1000:0.00001 negotiated:1:0.00001
GBPRUB TOD,TOM     book:1000:0.0025 negotiated:1:0.0001
GBPUSD TOD,TOM,SPT book:1000:0.00001 negotiated:1:0.00001
CHFRUB TOD,TOM     book:1000:0.0025 negotiated:1:0.0001
USDCHF TOD,TOM,SPT book:1000:0.00001 negotiated:1:0.00001
CNYRUB TOD,TOM,SPT book:1000:0.0001 negotiated:1:0.0001
USDCNY TOD,TOM,SPT book:1000:0.00001 negotiated:1:0.00001
HKDRUB TOD,TOM     book:1000:0.0001 negotiated:1:0.0001
UAHRUB TOD         book:1000:0.0025 negotiated:1000:0.0001
BYNRUB TOD,TOM     book:1000:0.0025 negotiated:1:0.0001
KZTRUB TOD,TOM,SPT book:10000:0.0025 negotiated:10000:0.0001
USDKZT TOD,TOM,SPT book:1000:0.01 negotiated:1:0.01
TRYRUB TOD,TOM     book:1000:0.0001 negotiated:1:0.0001
USDTRY TOD,TOM,SPT book:1000:0.00001 negotiated:1:0.00001
JPYRUB TOD,TOM     book:100000:0.0001 negotiated:1:0.0001
GLDRUB TOD,SPT     negotiated:1:0.01
GLDRUB TOM         book:10:0.01 negotiated:1:0.01
SLVRUB TOD,SPT     negotiated:1:0.01
SLVRUB TOM         book:100:0.01 negotiated:1:0.01
"""

# Pair, codes, the base rate's step, and the modes. The far rate's step is always the tick.
_SWAPS = """
USDRUB USD_TODTOM 0.0001 book:100000:0.0001 negotiated:1:0.0001 auction:100000:0.000001
USDRUB USD_TODSPT 0.0001 auction:100000:0.000001
USDRUB USD_TOMSPT 0.0001 book:100000:0.0001 negotiated:1:0.0001
EURRUB EUR_TODTOM 0.0001 book:100000:0.0001 negotiated:1:0.0001 auction:100000:0.000001
EURRUB EUR_TODSPT 0.0001 auction:100000:0.000001
EURRUB EUR_TOMSPT 0.0001 book:100000:0.0001 negotiated:1:0.0001
EURUSD EURUSDTDTM,EURUSDTMSP 0.000001 book:100000:0.000001 negotiated:1:0.000001
GBPRUB GBP_TODTOM            0.0001   book:100000:0.0001 negotiated:1:0.0001
GBPUSD GBPUSDTDTM,GBPUSDTMSP 0.000001 book:100000:0.000001 negotiated:1:0.000001
CHFRUB CHF_TODTOM            0.0001   book:100000:0.0001 negotiated:1:0.0001
USDCHF USDCHFTDTM,USDCHFTMSP 0.000001 book:100000:0.000001 negotiated:1:0.000001
CNYRUB CNY_TODTOM,CNY_TOMSPT 0.0001   book:100000:0.000001 negotiated:1:0.000001
USDCNY USDCNYTDTM,USDCNYTMSP 0.000001 book:100000:0.000001 negotiated:1:0.000001
HKDRUB HKD_TODTOM            0.0001   book:100000:0.000001 negotiated:1:0.000001
BYNRUB BYN_TODTOM            0.0001   book:100000:0.0001 negotiated:1:0.0001
KZTRUB KZT_TODTOM,KZT_TOMSPT 0.0001   book:1000000:0.0001 negotiated:10000:0.0001
USDKZT USDKZTTDTM,USDKZTTMSP 0.000001 book:100000:0.000001 negotiated:1:0.000001
TRYRUB TRY_TODTOM            0.0001   book:100000:0.000001 negotiated:1:0.000001
USDTRY USDTRYTDTM,USDTRYTMSP 0.000001 book:100000:0.000001 negotiated:1:0.000001
JPYRUB JPY_TODTOM            0.0001   book:1000000:0.0001 negotiated:1:0.0001
GLDRUB GLD_TODTOM,GLD_TOMSPT 0.0001   book:1000:0.0001 negotiated:1:0.0001
SLVRUB SLV_TODTOM,SLV_TOMSPT 0.0001   book:50000:0.0001 negotiated:1:0.0001
"""

_DAYS = {"TOD": 0, "TDB": 0, "TOM": 1, "DIS": 1, "SPT": 2}


def _modes(kind, pair, modes, days, far_days=None, base_step=None):
    unit = {"UAH": 10, "KZT": 100, "JPY": 100}.get(pair[:3], 1)
    found = {}
    for mode, lot, tick in (entry.split(":") for entry in modes):
        steps = (base_step, base_step and tick)
        found[mode] = Terms(kind, pair[:3], pair[3:], int(lot), tick, unit, days, far_days, *steps)
    return found


TERMS = {
    "USDRUBFIX0": _modes("fix", "USDRUB", ["book:1000000:"], 1),
    "EURRUBFIX0": _modes("fix", "EURRUB", ["book:1000000:"], 1),
    "USDRUBWAP0": _modes("wap", "USDRUB", ["book:100000:"], 1),
}
for pair, tenors, *modes in map(str.split, _SPOT.strip().splitlines()):
    for tenor in tenors.split(","):
        TERMS[f"{pair}_{tenor}"] = _modes("spot", pair, modes, _DAYS[tenor])
for pair, codes, step, *modes in map(str.split, _SWAPS.strip().splitlines()):
    for code in codes.split(","):
        near = 1 if code.endswith(("TOMSPT", "TMSP")) else 0
        TERMS[code] = _modes("swap", pair, modes, near, 2 if "TODSPT" in code else 1, step)

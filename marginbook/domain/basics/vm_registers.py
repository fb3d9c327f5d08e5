"""Which register pays VM, and which receives it (fuel oil §8.3).

Clearing, the postings report and the SQL view all read it here.
"""

PAYS_VM = "margin"
RECEIVES_VM = "trading"

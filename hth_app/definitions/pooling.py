"""Effects pooled over recordings. It has no `Definition`, since it belongs to no one recording."""

from hth_app.definitions import columns
from hth_app.present.figures.forest import forest
from hth_app.present.items import Chart, Table
from hth_core import PooledEffects

TITLE = "Pooled effects"
METHODS = (
    "We pooled the excess of candidates that were fixed in advance or confirmed on held-out data. A "
    "recording's candidates were averaged, and then an animal's recordings, where the animals were named. A "
    "random-effects model combined those estimates, with the variance of Paule and Mandel (1982) and an "
    "interval from Student's t, widened by the candidates' mean margin for misfit."
)
REFERENCES = (
    "Paule, R. C. and Mandel, J. (1982). Consensus values and weighting factors. Journal of Research of the "
    "National Bureau of Standards 87, 377–385.",
)
_COLUMNS: dict[str, columns.Column] = {
    "recording": ("Recording", None),
    "animal": ("Animal", None),
    "candidate": ("Group", None),
    "excess": ("Excess (%)", "%+.0f"),
    "se": ("Standard error (%)", "%.0f"),
    "finding": ("Finding", None),
    "left_out": ("Left out because", None),
}


def table(pooled: PooledEffects) -> Table:
    rows = pooled.table.assign(**100 * pooled.table[["excess", "se"]].astype(float))
    names = [name for name in _COLUMNS if name not in ("animal", "left_out") or rows[name].any()]
    return columns.titled("Effects by recording", rows, names, _COLUMNS)


def chart(pooled: PooledEffects) -> Chart:
    return Chart("Forest plot", forest(pooled), "Each line is a 95% interval. So is the diamond's width.")

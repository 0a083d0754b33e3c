"""The studies' column names in words, for tables that people read."""

import pandas as pd

_HEADINGS = {
    "active": "active hyperedges",
    "anchor_gain": "anchor gain (nats)",
    "below_best": "nats below best",
    "beta": "β (1/s)",
    "delta": "Δ (s)",
    "delta_s": "ΔS_cand",
    "delta_s_sd": "SD of ΔS_cand",
    "em_step_ms": "EM step (ms)",
    "eta": "η",
    "gain": "gain (nats)",
    "highest": "highest ℓ",
    "lowest": "lowest ℓ",
    "margin": "difference",
    "margin_error": "SE of difference",
    "product_gain": "third-order gain (nats)",
    "rmse": "RMSE",
    "sd": "SD",
    "share_aic_choice": "AIC picks",
    "share_best": "best in",
    "share_bic_choice": "BIC picks",
    "share_nominated": "nominated in",
    "share_positive": "ΔS_cand > 0 in",
    "share_true_alone": "true one alone in",
    "standard_errors_apart": "SEs apart",
    "whole_fit_ms": "whole fit (ms)",
}


def heading(column: str) -> str:
    if column.startswith("paper_"):
        return f"paper: {heading(column.removeprefix('paper_'))}"
    return _HEADINGS.get(column, column.replace("_", " "))


def in_words(table: pd.DataFrame) -> pd.DataFrame:
    """With headings in words, and shares of the streams as percentages."""
    shares = [column for column in table if column.startswith("share_")]
    shown = table.assign(**{column: 100 * table[column] for column in shares})
    names = {column: heading(column) + " (%)" * (column in shares) for column in table}
    return shown.rename(columns=names).rename_axis(heading(str(table.index.name)))

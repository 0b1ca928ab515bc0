"""Level endowments valued with polars: what a careful hand-written script achieves.

Usage: polars_baseline.py TABLE.csv INTEREST POLICIES.csv OUT.csv
"""

import sys

import polars as pl


def commutation_columns(table: str, interest: float) -> pl.DataFrame:
    """D, N and M by age from 0, up to the age that nobody reaches."""
    closing = pl.DataFrame({"q": [1.0, 1.0]})
    rates = pl.concat([pl.read_csv(table).select("q"), closing])
    growth = 1 + interest
    survivors = ((1 - pl.col("q")) / growth).cum_prod().shift(fill_value=1.0)
    return rates.with_columns(D=survivors).select(
        "D",
        N=pl.col("D").cum_sum(reverse=True),
        M=(pl.col("D") * pl.col("q") / growth).cum_sum(reverse=True),
    )


def main(table: str, interest: str, policies: str, out: str) -> None:
    columns = commutation_columns(table, float(interest))

    def at(name: str, years: pl.Expr) -> pl.Expr:
        return pl.lit(columns[name]).gather(pl.col("age") + years)

    def benefits(start: pl.Expr) -> pl.Expr:
        term = pl.col("term")
        return pl.col("sum") * (at("M", start) - at("M", term) + at("D", term))

    def annuity(start: pl.Expr) -> pl.Expr:
        return (at("N", start) - at("N", pl.col("pay"))).clip(lower_bound=0)

    issue, now = pl.lit(0), pl.col("duration")
    priced = pl.scan_csv(policies).with_columns(net=benefits(issue) / annuity(issue))
    priced.select(
        "id",
        premium=pl.col("net") * (now < pl.col("pay")),
        reserve=(benefits(now) - pl.col("net") * annuity(now)) / at("D", now),
    ).collect().write_csv(out)


if __name__ == "__main__":
    main(*sys.argv[1:])

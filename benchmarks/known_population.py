"""A simulated population that is lopsided and clustered, its true figures, and samples of it."""

import numpy as np
import pandas as pd

STRATA, CLUSTERS, HOUSEHOLDS = 8, 100, 60
"""The strata, the clusters in each, and the households in each of those."""
SIZES = [0.28, 0.33, 0.16, 0.13, 0.06, 0.04]
IMPUTATIONS = 5
PERSONAL = 0.5
"""The spread of the logarithms of incomes within a household."""


class Population:
    """Race and income run in households and clusters. Incomes drift from the first period to the second."""

    def __init__(self, random):
        self.random, homes = random, STRATA * CLUSTERS * HOUSEHOLDS
        cluster, home = (
            np.arange(homes) // HOUSEHOLDS,
            np.repeat(np.arange(homes), 1 + random.choice(6, homes, p=SIZES)),
        )
        minority = random.beta(2, 14, STRATA * CLUSTERS)[cluster]
        race = 1 + (random.random(homes) < minority) * (1 + (random.random(homes) < 0.3))
        level = 9.6 + 0.04 * (cluster // CLUSTERS) + random.normal(0, 0.2, STRATA * CLUSTERS)[cluster]
        level += random.normal(0, 0.45, homes) - 0.2 * (race > 1)
        age, count = np.floor(90 * random.beta(1.3, 1.7, len(home))), len(home)
        self.persons = pd.DataFrame(
            {
                "HH": home,
                "PSU": cluster[home],
                "STRATUM": cluster[home] // CLUSTERS,
                "RACE": race[home],
                "SEX": random.integers(1, 3, count),
                "AGE": age,
                "RARE": 1 * (random.random(count) < 0.002),
                "LEVEL": level[home] + 0.006 * age,
            }
        )
        first = random.normal(size=count)
        self.luck = first, 0.8 * first + 0.6 * random.normal(size=count)
        self._first = np.searchsorted(home, np.arange(homes + 1))

    def in_period(self, period, rows=slice(None)):
        """Some persons, with that period's income."""
        persons = self.persons.iloc[rows].assign(YEAR=period + 1)
        persons["LEVEL"] += 0.05 * period
        return persons.assign(INCOME=np.exp(persons.LEVEL + PERSONAL * self.luck[period][rows]))

    def households(self):
        """Two areas, of which one is sampled twice as densely."""
        half, counts = len(self._first) // 2, (150, 300)
        chosen = [half * area + self.random.choice(half, count, replace=False) for area, count in enumerate(counts)]
        return np.concatenate(chosen), np.repeat(half / np.array(counts), counts)

    def clusters(self, count):
        """So many clusters of each stratum, and about 450 households in all."""
        each = 450 // (STRATA * count)
        chosen = [
            (stratum * CLUSTERS + cluster) * HOUSEHOLDS + self.random.choice(HOUSEHOLDS, each, replace=False)
            for stratum in range(STRATA)
            for cluster in self.random.choice(CLUSTERS, count, replace=False)
        ]
        return np.concatenate(chosen), np.full(STRATA * count * each, CLUSTERS / count * HOUSEHOLDS / each)

    def sample(self, clusters, periods):
        """With no `clusters`, half of the households return in the second period. Otherwise all do."""
        homes, weights = self.clusters(clusters) if clusters else self.households()
        for period in range(periods):
            if period and not clusters:
                others = self.households()[0]
                homes = np.where((np.arange(len(homes)) % 2 == 1) & ~np.isin(others, homes), others, homes)
            sizes = np.diff(self._first)[homes]
            rows = np.concatenate([np.arange(self._first[home], self._first[home + 1]) for home in homes])
            records = self.in_period(period, rows).assign(W=np.repeat(weights, sizes))
            responds = self.random.random(len(homes)) < np.where(homes < len(self._first) // 2, 0.75, 0.9)
            yield records.assign(AREA=records.STRATUM // (STRATA // 2), RESPONDS=1 * np.repeat(responds, sizes))

    def imputed(self, records):
        """A quarter of the incomes are lost, and drawn again from the model that made them."""
        is_lost = self.random.random(len(records)) < 0.25
        draws = np.exp(records.LEVEL.to_numpy() + PERSONAL * self.random.normal(size=(IMPUTATIONS, len(records))))
        columns = {f"INCOME{n}": np.where(is_lost, draw, records.INCOME) for n, draw in enumerate(draws, 1)}
        return records.drop(columns="INCOME").assign(**columns)


def true_figures(persons):
    """Each figure from its definition, by its name in `margins.FIGURES`."""
    y, age, race = np.sort(persons.INCOME), persons.AGE, persons.RACE
    fifth, middle_age = len(y) // 5, np.sort(age)[len(y) // 2]
    means = persons.groupby("SEX").INCOME.mean()
    return {
        "everyone": len(y),
        "majority": (race == 1).sum(),
        "minority": (race == 2).sum(),
        "small minority": (race == 3).sum(),
        "most of a minority": ((race == 2) & (age < 80)).sum(),
        "rare count": persons.RARE.sum(),
        "total": y.sum(),
        "share": (y < 15_000).mean(),
        "rare share": persons.RARE.mean(),
        "share in a minority": (persons.INCOME[race == 2] < 15_000).mean(),
        "mean": y.mean(),
        "mean in a minority": persons.INCOME[race == 2].mean(),
        "ratio": y.sum() / age.sum(),
        "median": np.median(y),
        "interpolated median": middle_age + (len(y) / 2 - (age < middle_age).sum()) / (age == middle_age).sum(),
        "geometric mean": np.exp(np.log(y).mean()),
        "Gini": (2 * np.arange(1, len(y) + 1) - len(y) - 1) @ y / (len(y) * y.sum()),
        "Theil": (y / y.mean() * np.log(y / y.mean())).mean(),
        "S80/S20": y[-fifth:].sum() / y[:fifth].sum(),
        "slope": np.polyfit(age, persons.INCOME, 1)[0],
        "men": means[1],
        "women": means[2],
        "difference": means[1] - means[2],
    }

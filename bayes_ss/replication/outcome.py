"""What a replication found."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from bayes_ss.replication.estimates import Analysis
from bayes_ss.replication.fits import Fits
from bayes_ss.replication.text import as_text, tally_of
from bayes_ss.replication.verdicts import Comparison

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Replication:
    """One paper: its `analyses` by each route, and `comparisons` of the printed figures with ours.

    `notes` say how much was simulated, and `studies` holds the whole table of each study.
    """

    paper: str
    title: str
    full: bool
    seed: int
    analyses: tuple[Analysis, ...]
    comparisons: tuple[Comparison, ...]
    table_notes: Mapping[str, str]
    notes: tuple[str, ...]
    studies: Mapping[str, "pd.DataFrame"]
    fits: Fits

    @property
    def tally(self) -> dict[str, int]:
        """How many figures got each verdict."""
        return tally_of(self.comparisons)

    @property
    def estimates(self) -> "pd.DataFrame":
        """The data analyses, with a row for each quantity and a column for each route that was run."""
        import pandas as pd

        rows = [{"analysis": x.title, **asdict(row)} for x in self.analyses for row in x.estimates]
        return pd.DataFrame(rows).set_index(["analysis", "quantity"]).dropna(axis=1, how="all")

    def to_frame(self) -> "pd.DataFrame":
        """The comparisons as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each printed figure, with ours and the verdict.
        """
        import pandas as pd

        return pd.DataFrame(map(asdict, self.comparisons))

    def to_dict(self) -> dict[str, Any]:
        """The replication as plain values.

        Returns
        -------
        dict
            All but the studies' whole tables, ready for JSON.
        """
        return {
            **{name: getattr(self, name) for name in ("paper", "title", "full", "seed", "tally", "notes")},
            "analyses": [asdict(analysis) for analysis in self.analyses],
            "table_notes": dict(self.table_notes),
            "comparisons": [asdict(comparison) for comparison in self.comparisons],
        }

    def __repr__(self) -> str:
        return as_text(self)

"""The methods that blend quoted vols, with no correlation."""

from simulator.arrays import DAY, Dates, grid
from simulator.market.smiles import stacked_idi_smile
from simulator.models import forward_vols
from simulator.pricing.forward.base import ForwardRateMethod, Period


class ForwardVariance(ForwardRateMethod):
    """The IDI's forward vol between the two dates: method 1 of Honório (2016)."""

    def blend(self, period: Period) -> forward_vols.Blend:
        return forward_vols.forward_variance(*period.rising_smiles(), period.share)


class VarianceBlend(ForwardRateMethod):
    """The forward PU's variance up to the fixing, then the IDI's forward variance: method 2 of Honório (2016)."""

    def blend(self, period: Period) -> forward_vols.Blend:
        return forward_vols.variance_blend(*period.rising_smiles(), period.pu_smile())


class Swaption(ForwardRateMethod):
    """The forward PU's vol over the whole life: method 4 of Honório (2016)."""

    def blend(self, period: Period) -> forward_vols.Blend:
        return forward_vols.swaption(period.pu_smile(), period.share)


class VolBlend(ForwardRateMethod):
    """The forward PU's vol and the IDI's forward vol, weighted by time: method 5 of Honório (2016)."""

    def blend(self, period: Period) -> forward_vols.Blend:
        return forward_vols.vol_blend(*period.rising_smiles(), period.pu_smile(), period.share)


class Decomposition(ForwardRateMethod):
    """The forward PU's variance up to the fixing, plus today's IDI variance for a period as long as the option's.

    It is exact in a Gaussian model whose vols depend only on the time to maturity.
    """

    def blend(self, period: Period) -> forward_vols.Blend:
        return forward_vols.decomposition(
            stacked_idi_smile(self.long_maturity(period), period.state), period.pu_smile()
        )

    def long_maturity(self, period: Period) -> Dates:
        near, far = period.days
        return grid(period.state.calendar.add(period.state.day, far - near), DAY)

"""The built-in classes that a case file can name."""

import energyproc as ep


@ep.hookimpl
def energyproc_components() -> dict[str, type]:
    classes = (
        *(ep.Contract, ep.Forward, ep.PPA, ep.SelfProducer, ep.Market, ep.Indexed, ep.MW),
        *(ep.MaxContracts, ep.Required, ep.Exclusive, ep.Share, ep.VolumeLimit, ep.RiskLimit),
        *(ep.JointChance, ep.IndividualChance, ep.ExpectedDemand, ep.UnservedEnergy),
        *(ep.Expectation, ep.CVaR, ep.VaR, ep.WorstCase, ep.ShortfallProbability),
        *(ep.ExpectedExcess, ep.StandardDeviation, ep.MeanSemideviation),
    )
    return {cls.__name__: cls for cls in classes}

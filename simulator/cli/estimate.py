"""dihedge estimate"""

from functools import partial

from simulator.cli.options import Commands, add_command, add_data, add_factors, add_period, add_readout
from simulator.cli.output import show

_MODELS = {
    "vasicek": "fit Vasicek at each tenor, by maximum likelihood",
    "cir": "fit CIR at each tenor, by maximum likelihood",
    "hjm": "find the factors of the curve's moves, by principal components",
    "variogram": "find the time scale of a rate's vol",
}


def register(commands: Commands) -> None:
    top = commands.add_parser("estimate", help="fit a model to past curves", description="Fit a model to past curves.")
    models = top.add_subparsers(title="models", metavar="MODEL", required=True)
    for model, summary in _MODELS.items():
        parser = add_command(models, model, partial(show, "estimate", model=model), summary)
        add_period(parser, required=True)
        add_data(parser)
        add_readout(parser)
        add = parser.add_argument
        if model == "hjm":
            add_factors(parser)
        elif model == "variogram":
            add("--series", help="selic (default), cdi, or a tenor such as 1y")
            add("--first-lag", type=int, metavar="N", help="the first lag fitted (3)")
            add("--last-lag", type=int, metavar="N", help="the last lag fitted (50)")
            add("--seed", type=int, metavar="N", help="the seed of the shuffled control (0)")
        else:
            add("--rate-basis", choices=("continuous", "annual"), help="the rates that are fitted (continuous)")
            add("--vols", choices=("proxy", "quoted"), help="the vols behind the plot's implied σ (proxy)")

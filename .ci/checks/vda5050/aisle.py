"""Two maps of one aisle, in which no node has the same number."""

from premises import Premises

LENGTH = 5


def start_in_aisle(premises: Premises, *options: str) -> str:
    """Gives the daemon's address. `renumbered.toml` is the other map."""
    for name, order in (("aisle", range(LENGTH + 1)), ("renumbered", range(LENGTH, -1, -1))):
        nodes, lanes = [[x, 0] for x in order], [[number, number + 1] for number in range(LENGTH)]
        (premises.folder / f"{name}.toml").write_text(f"version = 1\n[map]\n{nodes = }\n{lanes = }\n")
    alone = "--map=aisle.toml --start=0,0 --fleet-size=1 --found-after=0s --speed=1 --lookahead=2"
    return premises.start_daemon("solo", *alone.split(), *options)


async def renumber(premises: Premises, daemon: str) -> None:
    """The robot must be held up on its cleared moves, with more to be cleared."""
    await premises.ctl(daemon, "map", "apply", "renumbered.toml")
    route = (await premises.ctl(daemon, "status"))["route"]
    assert route["cleared"] > 0 and route["moves"][route["cleared"] - 1]["to"]["position"][0] < LENGTH, route

"""The deaths that a model counts by itself."""

from epiloom.models.model import Model
from epiloom.planning.care import DEATHS
from epiloom.planning.hosts import hosts_of


def death_flows(model: Model) -> list[str]:
    """The flow `death` or `deaths`, and the others that end in its compartment.

    A flow that leaves the susceptible is of other causes.
    """
    hosts = hosts_of(model)
    ill = set(hosts.compartments) - set(hosts.susceptible)
    flows = [flow for flow in model.flows if flow.source in ill]
    sources = {flow.source for flow in model.flows}
    for named in (flow for flow in flows if flow.name in ("death", DEATHS)):
        if named.target is not None and named.target not in sources:
            return [flow.name for flow in flows if flow.target == named.target]
        if named.source in hosts.infected:
            return [named.name]
    return []

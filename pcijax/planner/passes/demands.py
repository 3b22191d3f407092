from pcijax.planner.model.demands import Breach, Demands, Pcis

__all__ = ["Breach", "Demands", "Pcis"]

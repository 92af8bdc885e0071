"""Reading all of a host's rows into findings, in the order in which they build on each other."""

from pyomo_sched.solver.host.host import Host
from pyomo_sched.solver.recognition.choices import ChoiceRows
from pyomo_sched.solver.recognition.costs import read_costs
from pyomo_sched.solver.recognition.findings import Findings
from pyomo_sched.solver.recognition.timing import TimedRows
from pyomo_sched.solver.recognition.twins import fold_twins


def findings_of(host: Host) -> Findings:
    findings = Findings(host)
    # Ways are barred first, since a job with a single way left has simpler rows.
    choices = ChoiceRows(findings)
    timing = TimedRows(findings, choices.timed_rows)
    read_costs(findings)
    # The costs show which jobs run only for the sake of others. That completes the orders, on
    # which all the rest depends.
    choices.tie_needless_orders()
    choices.read_limits()
    timing.check_absences()
    fold_twins(findings)
    return findings

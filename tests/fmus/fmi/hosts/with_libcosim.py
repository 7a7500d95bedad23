"""Prints a plant output after a step of an input, from libcosim.

Arguments: FMU_OR_SSP INPUT VALUE OUTPUT STEP STEPS. A step of 0 means the archive's own.
"""

import sys

from libcosimpy.CosimExecution import CosimExecution
from libcosimpy.CosimLogging import CosimLogLevel, log_output_level
from libcosimpy.CosimObserver import CosimObserver
from libcosimpy.CosimSlave import CosimLocalSlave

path, input_name, value, output_name, step, steps = sys.argv[1:]
nanoseconds = round(float(step) * 1e9)
log_output_level(CosimLogLevel.ERROR)
if path.endswith(".ssp"):
    execution = CosimExecution.from_ssp_file(path, nanoseconds or None)
else:
    execution = CosimExecution.from_step_size(nanoseconds)
    slave = CosimLocalSlave(path, "Plant")
    execution.add_local_slave(slave)
plant = execution.slave_index_from_instance_name("Plant")
references = {item.name.decode(): item.reference for item in execution.slave_variables(plant)}
observer = CosimObserver.create_last_value()
execution.add_observer(observer)
execution.real_initial_value(plant, references[input_name], float(value))
for _ in range(int(steps)):
    assert execution.step()
    print(*observer.last_real_values(plant, [references[output_name]]))

"""What the commands say of each kind of object. A key is the Python name, if there is one."""

from cavity_rom.cli.summaries.models import of_comparison as of_comparison
from cavity_rom.cli.summaries.models import of_model as of_model
from cavity_rom.cli.summaries.models import of_prediction as of_prediction
from cavity_rom.cli.summaries.models import references as references
from cavity_rom.cli.summaries.runs import of_run as of_run
from cavity_rom.cli.summaries.studies import of_study as of_study

"""`status`: how far a folder's latest sweep has come. Safe to use while it runs."""

from iqp_core import FAMILIES, Family, InputError
from pipeline.commands.arguments import naming_folder, split_arguments
from pipeline.commands.dry_run import print_survey
from pipeline.commands.sweep import FLAGS
from pipeline.commands.troubles import describe_troubles
from pipeline.settings.composition import compose_config
from pipeline.settings.grid import read_pairs
from pipeline.settings.keys import may_be_parameter
from pipeline.settings.sweep import check_parameters_are_taken, out_folder
from pipeline.storage import folder
from pipeline.storage.survey import survey
from pipeline.wording import plain


def main(argv: list[str]) -> int:
    arguments = split_arguments(naming_folder(argv), FLAGS)
    config, experiment = compose_config(arguments)
    # The parameters of a user's function could be known only by importing it.
    families = [config.family, *(pair.get("family") for pair in read_pairs(config.pairs))]
    if "." not in str([families, config.rules, config.solver]):
        taken = {name: list(Family.of(name).kinds) for name in FAMILIES}
        parameters = [key for key in vars(config) if may_be_parameter(key)]
        check_parameters_are_taken(parameters, taken, arguments, experiment)
    out = out_folder(config, experiment)
    with folder.reading(out) as journal:
        request, running = journal.request(), folder.is_running(out)
        if request is None and not running:
            raise InputError(f"There is no sweep in {out}. Name its folder with out=.")
        state = f"running ({journal.fact('owner', 'starting')})" if running else "not running"
        print(plain(f"Sweep in {out}: {state}."))
        if request is None:
            print("It is starting its cluster, and has no results yet.")
            return 0
        print(plain(f"Latest command: {journal.fact('commands')[-1]}"))
        found, precision = survey(journal, request), journal.fact("config").get("precision")
    print_survey(request, found)
    if precision is not None:
        print(f"That is the latest round. precision={precision} may call for more replicates.")
    if troubles := describe_troubles(found, request.work, out):
        print(plain(troubles))
    return 0

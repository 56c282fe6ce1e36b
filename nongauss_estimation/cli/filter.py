"""nongauss filter"""

from argparse import Namespace

from nongauss_estimation.api.arguments import as_ahead
from nongauss_estimation.api.estimate import region_words
from nongauss_estimation.api.filtering import Filtering
from nongauss_estimation.cli.inputs import open_log, refuse_overwrite, tell
from nongauss_estimation.errors import InputError
from nongauss_estimation.extras import progress
from nongauss_estimation.logs.drawing import check_picture
from nongauss_estimation.logs.estimates import estimate_lines, read_estimates
from nongauss_estimation.logs.opening import follow_plan
from nongauss_estimation.logs.track_plot import TrackPicture
from nongauss_estimation.text import replacing


def run(options: Namespace) -> int:
    refuse_overwrite([options.output, options.plot], [options.log, options.config, options.anchors])
    check_picture(options.plot)
    log = open_log(options, filter=options.filter, plan_topic=options.plan_topic)
    follow_plan(log, options.log, tell, required=bool(options.plan_topic))
    ahead = as_ahead(options.ahead, log.settings)
    filtering = Filtering(log, str(options.log), options.config, keep_fixes=bool(options.plot))
    datum = (lambda: log.datum) if options.degrees or log.in_degrees else None
    with replacing(options.output) as scratch:
        with scratch.open("w") as file, progress("Filtering", log.size) as advance:
            file.writelines(estimate_lines(filtering.estimates(advance), ahead, datum))
        written = read_estimates(scratch) if options.plot else None
    for line in filtering.notetaker.lines():
        tell(line)
    tell(f"Wrote {filtering.rows} estimates to {options.output}")
    if written is not None:
        label = region_words(log.settings.confidence, ahead)
        try:
            shown = written, filtering.fixes, filtering.anchors, label
            TrackPicture(*shown, faults=filtering.faults).save(options.plot)
        except InputError as error:  # Not status 2, which promises that nothing was written.
            tell(f"nongauss filter: {error}")
            return 1
    return 0

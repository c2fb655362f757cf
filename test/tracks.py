"""Messages of a tracker."""

from math import inf

from std_msgs.msg import Header

from stl_admm_planner import msg
from stl_admm_planner.ros.geometry import shape_to_message
from stl_admm_planner.ros.stamps import stamp_of


def predicted(stamp, regions=None, frame_id="", lifetime=inf, **obstacles):
    kinds = {msg.Track.OBSTACLE: obstacles, msg.Track.REGION: regions or {}}
    tracks = [
        msg.Track(id=name, kind=kind, shape=shape_to_message(thing))
        for kind, things in kinds.items()
        for name, thing in things.items()
    ]
    header = Header(frame_id=frame_id, stamp=stamp_of(stamp))
    return msg.Predictions(header=header, lifetime=lifetime, tracks=tracks)

# A made-up workshop of 13 by 8 metres, as a ROS map.
image: workshop.png
mode: trinary
resolution: 0.05
origin: [-0.5, -0.5, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196

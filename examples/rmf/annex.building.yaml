# A building as Open-RMF's traffic editor saves it, with lanes for two fleets. A pixel is 5 cm.
name: annex
coordinate_system: reference_image
levels:
  L1:
    vertices:
      - [40, 40, 0, charger, {is_charger: [4, true], is_parking_spot: [4, true]}]
      - [40, 100, 0, ""]
      - [200, 100, 0, ""]
      - [200, 40, 0, laundry]
      - [200, 200, 0, ""]
      - [40, 200, 0, ""]
      - [280, 200, 0, ward]
      - [240, 180, 0, ""]
      - [240, 220, 0, ""]
      - [120, 260, 0, mop-room]
    lanes:
      - [0, 1, {bidirectional: [4, true], graph_idx: [2, 0]}]
      - [1, 2, {bidirectional: [4, false], graph_idx: [2, 0]}]
      - [2, 3, {bidirectional: [4, true], graph_idx: [2, 0]}]
      - [2, 4, {bidirectional: [4, false], graph_idx: [2, 0]}]
      - [4, 5, {bidirectional: [4, false], graph_idx: [2, 0]}]
      - [5, 1, {bidirectional: [4, false], graph_idx: [2, 0]}]
      - [4, 6, {bidirectional: [4, true], graph_idx: [2, 0], speed_limit: [3, 0.4], mutex: [1, ward-entry]}]
      - [5, 9, {bidirectional: [4, true], graph_idx: [2, 1]}]
      - [9, 4, {bidirectional: [4, true], graph_idx: [2, 1]}]
    doors:
      - [7, 8, {name: [1, ward_door], type: [1, sliding]}]
    measurements:
      - [1, 2, {distance: [3, 8]}]
    fiducials:
      - [40, 100, west]
      - [200, 100, east]
  L2:
    vertices:
      - [80, 200, 0, landing]
      - [400, 200, 0, office]
    lanes:
      - [0, 1, {bidirectional: [4, true], graph_idx: [2, 0]}]
    fiducials:
      - [80, 200, west]
      - [400, 200, east]

//! openTCS plant models.

mod drawing;
mod model;

use giveway_plan::{Body, NodeId, Point};

use self::drawing::{Drawing, Line, metres};
use self::model::{Block, BlockKind, BoundingBox, File, KEYS, Location, Model, Path, Vehicle};
use super::frame::Frame;
use super::import::Import;
use super::{Map, MapFormat};
use crate::document::Document;
use crate::error::FormatError;
use crate::layout::EdgeNotes;
use crate::load::Reading;
use crate::names::Index;
use crate::options::MapOptions;
use crate::site::VehicleSize;

/// What openTCS itself takes for a size that an old model does not give, in millimetres.
const USUAL_SIZE: f64 = 1000.0;
const ENVELOPES: &str = "envelopes are ignored, as each robot's own size counts";
const OVERVIEW: &str = "this is a file of the old plant overview, and not a plant model: open it there, \
    and save it as .xml";

pub(crate) fn read(document: &Document, options: &MapOptions, reading: &mut Reading) -> Result<Map, FormatError> {
    let File { model: [model] } = reading.decode(document, &KEYS)?;
    if model.point.is_empty() {
        return Err(document.error(if model.element.is_empty() { "the model has no points" } else { OVERVIEW }));
    }
    let first = &model.point[0].get_ref();
    let is_at_first =
        |point: &model::Point| (point.position_x, point.position_y) == (first.position_x, first.position_y);
    let is_only_drawn = model.point.len() > 1 && model.point.iter().all(|point| is_at_first(point.get_ref()));
    if is_only_drawn {
        reading.warn(document.error("all points have one position, so those of the drawing are taken"));
    }
    let mut plant = Plant {
        drawing: Drawing::of(&model, document)?,
        is_only_drawn,
        import: Import::new(options),
        drawn: Vec::new(),
        lanes: Index::default(),
        locations: Index::default(),
        charging_types: charging_types(&model),
    };
    document.each(&model.vehicle, |vehicle| plant.add_vehicle(vehicle).map_err(about("vehicle", &vehicle.name)))?;
    document.each(&model.point, |point| plant.add_point(point, first.position_z))?;
    document.each(&model.path, |path| plant.add_path(path).map_err(about("path", &path.name)))?;
    document.each(&model.location, |place| plant.add_location(place).map_err(about("location", &place.name)))?;
    document.each(&model.block, |block| plant.add_block(block).map_err(about("block", &block.name)))?;
    plant.import.into_map(MapFormat::OpenTcs, document, options, reading)
}

fn about(kind: &str, name: &str) -> impl FnOnce(String) -> String {
    move |cause| format!("{kind} {name}: {cause}")
}

/// The name of the operation is the vehicle driver's choice, so any that speaks of charging counts.
fn charging_types(model: &Model) -> Index<()> {
    let charges = |operation: &model::Named| {
        let name = operation.name.to_lowercase();
        name.contains("charg") && !name.contains("discharg")
    };
    let mut types = Index::default();
    for kind in model.location_type.iter().filter(|kind| kind.allowed_operation.iter().any(charges)) {
        types.insert(&kind.name, ());
    }
    types
}

struct Plant<'a> {
    drawing: Drawing<'a>,
    /// Whether the points have their positions in the drawing alone.
    is_only_drawn: bool,
    import: Import,
    /// Where each node is in the drawing.
    drawn: Vec<Point>,
    /// For each path, the directions that are open.
    lanes: Index<[Option<[NodeId; 2]>; 2]>,
    /// For each location, its station's node.
    locations: Index<Option<NodeId>>,
    charging_types: Index<()>,
}

impl Plant<'_> {
    fn add_vehicle(&mut self, vehicle: &Vehicle) -> Result<(), String> {
        let size = vehicle.bounding_box.first().copied().unwrap_or_else(|| {
            self.import.ignore("vehicles with no width in the model are taken to be 1 m wide", &vehicle.name);
            let length = vehicle.length.unwrap_or(USUAL_SIZE);
            BoundingBox { length, width: USUAL_SIZE, reference_offset_x: 0.0, reference_offset_y: 0.0 }
        });
        let size = VehicleSize {
            name: vehicle.name.clone(),
            length: size.length / 1e3,
            width: size.width / 1e3,
            offset: [size.reference_offset_x / 1e3, size.reference_offset_y / 1e3],
            speed: vehicle.max_velocity.filter(|&speed| speed != 0.0).map(|speed| speed / 1e3),
        };
        if size.length.min(size.width) < 0.0 || !Body::new(size.radius(), size.speed.unwrap_or(1.0)).is_valid() {
            return Err("its size and its maxVelocity must be from 1 to 1000000, in mm and mm/s".to_owned());
        }
        self.import.site.vehicles.push(size);
        Ok(())
    }

    fn add_point(&mut self, point: &model::Point, floor_height: f64) -> Result<(), String> {
        let (import, name, drawn) = (&mut self.import, &point.name, self.drawing.position(point));
        let position = if self.is_only_drawn { drawn } else { metres(point.position_x, point.position_y) };
        let node = import.add_node(name.clone(), position)?;
        self.drawn.push(drawn);
        if let Some(degrees) = point.vehicle_orientation_angle.filter(|degrees| degrees.is_finite()) {
            import.add_heading(node, degrees.to_radians());
        }
        match point.kind.trim() {
            "" | "HALT_POSITION" => {}
            "PARK_POSITION" => _ = import.site.parking.insert(node),
            "REPORT_POSITION" => import.ignore("robots may wait on report positions", name),
            other => return Err(format!("point {name}: type must be HALT_POSITION or PARK_POSITION, not {other:?}")),
        }
        let is_limiting = |room: &BoundingBox| {
            // A model of many points and many vehicles would take long to compare in full.
            let mut vehicles = import.site.vehicles.iter().take(100);
            vehicles.any(|vehicle| vehicle.length > room.length / 1e3 || vehicle.width > room.width / 1e3)
        };
        let unhonoured = [
            (
                "points that are too small for some vehicle are open to all",
                point.max_vehicle_bounding_box.iter().any(is_limiting),
            ),
            ("points at another height are laid on one floor", point.position_z != floor_height),
            (ENVELOPES, !point.vehicle_envelope.is_empty()),
        ];
        import.ignore_any(unhonoured, name);
        Ok(())
    }

    fn node(&self, point: &str) -> Result<NodeId, String> {
        self.import.node(point).ok_or_else(|| format!("there is no point {point:?}"))
    }

    fn add_path(&mut self, path: &Path) -> Result<(), String> {
        let ends @ [source, destination] = [self.node(&path.source_point)?, self.node(&path.destination_point)?];
        let speeds = [path.max_velocity, path.max_reverse_velocity];
        if let Some(speed) = speeds.into_iter().find(|speed| !(*speed == 0.0 || *speed >= 1.0)) {
            return Err(format!("a velocity must be 0, or at least 1 mm/s, not {speed}"));
        }
        let open = [(ends, speeds[0]), ([destination, source], speeds[1])];
        let open = open.map(|(lane, speed)| (speed > 0.0 && !path.locked).then_some(lane));
        if !self.lanes.insert(&path.name, open) {
            return Err("two paths have this name".to_owned());
        }
        if open == [None; 2] {
            let what = if path.locked { "locked paths" } else { "paths with no velocity either way" };
            self.import.omit(what, &path.name);
            return Ok(());
        }
        let line = self.drawing.line(path)?;
        let mut points = self.on_floor(path, &line, ends);
        for (lane, speed) in open.into_iter().zip(speeds) {
            if let Some(lane) = lane {
                let notes = EdgeNotes { id: path.name.clone(), ..EdgeNotes::default() };
                self.import.add_edge(lane, notes, |import| {
                    import.add_shaped_lane(&path.name, lane, Some(speed / 1e3), &points, || line.flatten(&points))
                })?;
                path.peripheral_operation.iter().for_each(|door| self.import.add_door(&door.location_name, lane));
            }
            points.reverse();
        }
        let unhonoured = [
            (
                "ELBOW and SLANTED paths, and curves with no points, are taken as straight",
                matches!(line, Line::Unknown),
            ),
            ("paths that may be driven in reverse are open that way to robots that face forwards", open[1].is_some()),
            (ENVELOPES, !path.vehicle_envelope.is_empty()),
        ];
        self.import.ignore_any(unhonoured, &path.name);
        Ok(())
    }

    /// A line's ends and inner points. Where its ends are drawn elsewhere than they are, it moves with them.
    fn on_floor(&mut self, path: &Path, line: &Line, ends: [NodeId; 2]) -> Vec<Point> {
        let pairs @ [[_, from], [_, to]] = ends.map(|node| [self.drawn[node.index()], self.import.position(node)]);
        let mut inner = line.inner_points().to_vec();
        if !inner.is_empty() && pairs.iter().any(|[drawn, real]| drawn != real) {
            self.import
                .ignore("curves whose points are drawn elsewhere than they lie are fitted to the points", &path.name);
            let frame = Frame::fitted(&pairs);
            inner = inner.into_iter().filter_map(|point| Some(frame?.place(point))).collect();
        }
        [from].into_iter().chain(inner).chain([to]).collect()
    }

    fn add_location(&mut self, location: &Location) -> Result<(), String> {
        let nodes = location.link.iter().map(|link| self.node(&link.point)).collect::<Result<Vec<_>, _>>()?;
        let (import, name) = (&mut self.import, &location.name);
        self.locations.insert(name, nodes.first().copied());
        match nodes[..] {
            [] if import.site.doors.contains_key(name) => {}
            [] => import.omit("locations with no link", name),
            _ if location.locked => import.omit("locked locations", name),
            [first, ..] => {
                import.add_station(name.clone(), first);
                if nodes.len() > 1 {
                    import.ignore(
                        "a location with several links means its first, and the others go by their points",
                        name,
                    );
                }
                if self.charging_types.get(&location.kind).is_some() {
                    import.site.chargers.extend(nodes);
                }
            }
        }
        Ok(())
    }

    fn add_block(&mut self, block: &Block) -> Result<(), String> {
        let mut zone = self.import.site.zones.remove(&block.name).unwrap_or_default();
        zone.same_direction = block.kind == Some(BlockKind::SameDirectionOnly);
        for model::Named { name } in &block.member {
            match (self.import.node(name), self.lanes.get(name), self.locations.get(name)) {
                (Some(node), ..) => zone.nodes.extend([node]),
                (_, Some(lanes), _) => zone.lanes.extend(lanes.into_iter().flatten()),
                (.., Some(node)) => zone.nodes.extend(node),
                _ => return Err(format!("there is no point, path or location {name:?}")),
            }
        }
        self.import.site.zones.insert(block.name.clone(), zone);
        Ok(())
    }
}

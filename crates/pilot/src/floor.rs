//! The map that a simulated robot drives on, which follows its fleet's.

use std::sync::Arc;

use giveway_api::robot::Node;
use giveway_api::site::site_client::SiteClient;
use giveway_api::site::{GetSiteRequest, SiteState, Size};
use giveway_plan::internal::Figure;
use giveway_plan::{Body, Chassis, Footprint, Graph, NodeId, Point, Settings, World};
use giveway_protocol::{Chart, Transfer};
use tonic::transport::Channel;

pub(crate) struct Floor {
    /// The robot's errands are nodes of this one.
    first: Arc<Graph>,
    /// Once it has been fetched: the fleet's, and the way there from the first.
    later: Option<(Arc<World>, Transfer)>,
    /// `None` once a route has shown that this map is not the fleet's.
    edition: Option<u64>,
}

impl Floor {
    pub fn new(first: Arc<Graph>) -> Self {
        Self { first, later: None, edition: Some(0) }
    }

    pub fn first(&self) -> &Arc<Graph> {
        &self.first
    }

    pub fn graph(&self) -> &Arc<Graph> {
        self.later.as_ref().map_or(&self.first, |(world, _)| world.graph())
    }

    pub fn has_changed(&self) -> bool {
        self.later.is_some()
    }

    /// A robot's own file may differ from a map that its fleet has never changed.
    pub fn doubt(&mut self) {
        self.edition = self.edition.filter(|_| self.has_changed());
    }

    /// `None` unless this map has it, by number and by position.
    pub fn node(&self, node: &Node) -> Option<NodeId> {
        let (id, at) = (NodeId(node.index), node.position?);
        (self.graph().contains(id) && self.graph().position(id).distance(Point::new(at.x, at.y)) < 1e-6).then_some(id)
    }

    /// Where an errand is now, unless it is gone.
    pub fn errand(&self, node: NodeId) -> Option<NodeId> {
        self.later.as_ref().map_or(Some(node), |(_, transfer)| transfer.stop(node))
    }

    /// Fetches the map if `state` shows another, and then returns the way to it.
    pub async fn follow(
        &mut self,
        site: &mut SiteClient<Channel>,
        state: &SiteState,
    ) -> Result<Option<Transfer>, tonic::Status> {
        if self.edition == Some(state.edition) {
            return Ok(None);
        }
        let state = site.get_site(GetSiteRequest { with_chart: true }).await?.into_inner();
        let chart = Chart::from_bytes(state.chart).map_err(|cause| tonic::Status::data_loss(cause.to_string()))?;
        let (first, new) = (World::new(self.first.clone(), Settings::default()), chart.world());
        let before = self.later.replace((new.clone(), Transfer::new(&first, new)));
        self.edition = Some(state.edition);
        Ok(Some(Transfer::new(&before.map_or(first, |(world, _)| world), new)))
    }
}

pub(crate) fn figure(size: &Size) -> Figure {
    let (given, mut chassis) = (size.chassis.clone().unwrap_or_default(), Chassis::default());
    let corners: Vec<_> = given.footprint.iter().map(|corner| Point::new(corner.x, corner.y)).collect();
    chassis.footprint = Footprint::new(&corners).ok();
    (chassis.acceleration, chassis.turn_rate, chassis.reverse) = (given.acceleration, given.turn_rate, given.reverse);
    Figure::new(Body::new(size.radius, size.speed), &chassis, None)
}

//! What the driver tells the history on each tick.

use super::Driver;
use crate::history::{Surroundings, size};

impl Driver {
    pub fn chronicle(&mut self) {
        let is_ready = *self.readiness().borrow();
        let (machine, config, map) = (&self.machine, &self.context.config, self.context.map());
        self.context.history.see_chart(machine.chart(), is_ready);
        let figure = machine.size();
        let around = Surroundings {
            size: (!config.witness).then(|| size(figure.body(), figure.chassis())),
            closures: machine.closures().into_iter().map(|(name, shape)| map.places.closure(name, shape)).collect(),
        };
        let record = || machine.seating().map(|seating| seating.record);
        let own = || machine.sightings().into_iter().find(|sighting| sighting.id == config.robot.id);
        self.context.history.look_over(around, record, own);
    }
}

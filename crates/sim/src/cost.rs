//! What a simulated computer pays for its work.

use giveway_plan::{Work, choice};

use crate::time::Nanos;

// Each price is the CPU time of that step in a release build on a 2.0 GHz Xeon, rounded from the room and warehouse maps.
const EXPANSION: Nanos = 850;
const TABLE_NODE: Nanos = 45;
/// A third of an expansion, when both are timed on one machine. It includes sorting what one search reads.
const RESERVED: Nanos = 280;
const CHECKED: Nanos = 20;
/// Scaled in the same way.
const UNPACKED: Nanos = 80;
/// To encode one message, and again to decode it. gRPC and the kernel are left out, and cost far more.
const MESSAGE: Nanos = 3_000;
const BYTE: Nanos = 1;
/// One durable write, which only a driving fleet makes.
pub(crate) const STORE: Nanos = 1_000_000;

choice! {
    /// How computing becomes simulated time. Messages and writes cost the same under both.
    CostModel {
        /// From counted work, so that one seed gives one result.
        #[default]
        Counted = "counted",
        /// From this machine's clock, as in the paper.
        Measured = "measured",
    }
}

pub(crate) fn of_work(work: Work) -> Nanos {
    work.expansions * EXPANSION
        + work.table_nodes * TABLE_NODE
        + work.reserved * RESERVED
        + work.checked * CHECKED
        + work.unpacked * UNPACKED
}

pub(crate) fn of_message(bytes: usize) -> Nanos {
    MESSAGE + bytes as Nanos * BYTE
}

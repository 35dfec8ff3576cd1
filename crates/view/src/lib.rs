//! Pages, pictures and plots for Giveway.
//!
//! Everything here returns text that stands alone: no page or picture loads anything else.

mod floor;
#[doc(hidden)]
pub mod incident;
mod lanes;
mod markup;
mod page;
mod palette;
mod plan_svg;
mod plan_view;
mod plot;
mod pose;
mod report;
mod scale;
mod still;
mod thinning;
mod timeline;
mod timeline_svg;

#[doc(hidden)]
pub use floor::floor_json;
pub use page::live_page;
pub use plan_view::{PlanView, ViewError};
pub use plot::{Plot, PlotPoint};
pub use report::Report;
pub use still::map_svg;
pub use timeline::{
    Arrival, Inform, RoundStart, Search, SearchOutcome, TIMELINE_VERSION, Timeline, TimelineRobot, timeline_page,
};
pub use timeline_svg::timeline_svg;

//! The settings on which a whole fleet agrees, by their names in a configuration file.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::str::FromStr;

use giveway_plan::{Settings, check_wait_step};
use giveway_protocol::{Algorithm, Chart};

use crate::Switch;

pub(crate) fn of(chart: &Chart) -> BTreeMap<String, String> {
    let (settings, switch) = (chart.world().settings(), |on| if on { "on" } else { "off" }.to_owned());
    let values = [
        ("algorithm", chart.algorithm().to_string()),
        ("order", settings.order.to_string()),
        ("order_seed", settings.seed.to_string()),
        ("repair", switch(settings.repair)),
        ("revised", switch(settings.revised)),
        ("wait_step", settings.wait_step.to_string()),
    ];
    values.map(|(key, value)| (key.to_owned(), value)).into()
}

/// Those of `chart`, but for `changes`.
pub(super) fn changed(chart: &Chart, changes: &BTreeMap<String, String>) -> Result<(Settings, Algorithm), String> {
    let (mut settings, mut algorithm) = (*chart.world().settings(), chart.algorithm());
    for (key, value) in changes {
        match key.replace('-', "_").as_str() {
            "algorithm" => algorithm = parse(key, value)?,
            "order" => settings.order = parse(key, value)?,
            "order_seed" => settings.seed = parse(key, value)?,
            "repair" => settings.repair = parse::<Switch>(key, value)?.0,
            "revised" => settings.revised = parse::<Switch>(key, value)?.0,
            "wait_step" => settings.wait_step = parse(key, value)?,
            _ => {
                let known = of(chart).into_keys().collect::<Vec<_>>().join(", ");
                return Err(format!("{key:?} is none of the whole fleet's settings, which are {known}"));
            }
        }
    }
    check_wait_step(settings.wait_step).map_err(|cause| cause.to_string())?;
    Ok((settings, algorithm))
}

fn parse<T: FromStr<Err: Display>>(key: &str, value: &str) -> Result<T, String> {
    value.parse().map_err(|cause| format!("{key}: {cause}"))
}

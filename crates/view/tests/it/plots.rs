use giveway_view::{Plot, Report};

use crate::{AWKWARD, ESCAPED};

const POINTS: [(f64, f64, f64, f64); 2] = [(1.0, 2.0, 1.0, 3.0), (10.0, 20.0, 15.0, 40.0)];

#[test]
fn an_algorithm_has_one_colour_in_every_plot() {
    let has_blue = |names: &[&str]| {
        let plot = names.iter().fold(Plot::new("", "", ""), |plot, name| plot.series(name, POINTS));
        plot.svg().contains("#0072B2")
    };
    assert!(has_blue(&["IADPP"]) && has_blue(&["CA", "iadpp, real"]));
    assert!(!has_blue(&["ADPP"]) && !has_blue(&["CA", "SDPP", "ADPP", "other"]));
}

#[test]
fn odd_data_still_plots() {
    let flat = [(5.0, 0.0, 0.0, 0.0)];
    let unknown = [(f64::NAN, 1.0, 1.0, 1.0), (1.0, f64::INFINITY, 0.0, 0.0), (0.0, -3.0, f64::NAN, 1e300)];
    for points in [&[][..], &flat, &unknown] {
        for plot in [Plot::new("t", "x", "y"), Plot::new("t", "x", "y").log_x().log_y()] {
            let svg = plot.series("s", points.iter().copied()).svg();
            assert!(svg.trim_end().ends_with("</svg>") && !svg.contains("NaN"), "{svg}");
        }
    }
}

#[test]
fn all_text_in_a_report_stays_text() {
    let mut report = Report::new(AWKWARD);
    report.heading(AWKWARD).subheading(AWKWARD).paragraph(AWKWARD).command(AWKWARD).table([AWKWARD], [[AWKWARD]]);
    assert_eq!(report.html().matches(ESCAPED).count(), 8);
    let html = report.plot(&Plot::new(AWKWARD, AWKWARD, AWKWARD).series(AWKWARD, POINTS)).html();
    assert_eq!(html.matches("&lt;/script&gt;").count(), 12);
    assert!(!html.contains("<b a"));
}

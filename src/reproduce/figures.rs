//! The paper's six figures, and one on long times.

use std::f64::consts::PI;

use super::runs::{self, Runs};
use crate::analysis::{Group, Quantity, UnitNames};
use crate::model::{Parameter, Position};
use crate::report::curves::Curves;

use crate::report::paths::add_path;
use crate::report::plot::{
    Axis, BLACK, ColourScale, Figure, GREY, Panel, Series, Style, log_spaced, palette,
};
use crate::report::setting::bounded_panel;
use crate::report::sweep::Sweep;
use crate::tracks::Track;

use crate::{Result, theory};

pub(crate) const FIGURES: [&str; 7] = [
    "1-box-paths",
    "2-msd-and-ocf",
    "3-contours",
    "4-caged-paths",
    "5-hover",
    "6-coarse-graining",
    "7-long-times",
];
/// The paper's runs last this long, and it colours a longer τ black.
const LONGEST_TAU: f64 = 30.0;

/// Each figure under its heading.
pub(super) fn all(runs: &Runs) -> Result<[(&'static str, Figure); 7]> {
    Ok([
        ("1. Paths in the box", box_paths(runs)),
        ("2. Speed, persistence and the ABP", six_panels(runs)?),
        ("3. The parameter plane", contours(runs)?),
        ("4. Caged paths", caged_paths(runs)),
        ("5. Hovering", hover(runs)?),
        ("6. Coarse-graining", coarse_graining(&runs.caged_paths[0])),
        ("7. Long times", super::long_times::figure(FIGURES[6], &runs.long)),
    ])
}

fn listed(values: &[f64]) -> String {
    values.iter().map(f64::to_string).collect::<Vec<_>>().join(", ")
}

fn box_paths(runs: &Runs) -> Figure {
    let groups = runs.by_nu.iter().chain(&runs.by_mu);
    let panel = |(index, (path, group)): (usize, (&Vec<Position>, &Group))| {
        let mut panel = bounded_panel(
            format!("({}) {}", ["a", "b"][index / 3], group.name),
            crate::model::Bounds::square(10.0),
        );
        add_path(&mut panel, "path", &Track::gapless(path), palette(index / 3), None);
        panel
    };
    let caption = format!(
        "The grid model in the reflecting box, from the dot: (a) ν varied at μ = 5, and (b) μ varied at ν = 7. We \
         chose the varied values and the duration, {}.",
        runs::BOX_DURATION
    );
    Figure::new(
        FIGURES[0],
        caption,
        3,
        runs.box_paths.iter().zip(groups).enumerate().map(panel).collect(),
    )
}

fn six_panels(runs: &Runs) -> Result<Figure> {
    let units = UnitNames::model();
    let curves = Curves { groups: runs.curves(), fitted: usize::MAX, units: &units };
    let mut collapse = Panel::new("(b) Speed", Axis::log("ν/μ"), Axis::log("V/μ"));
    let theory =
        log_spaced(0.15, 2e5, 100).map(|ratio| Ok([ratio, theory::speed(1.0, ratio, 1.0)?]));
    collapse.add(
        Series::new("the speed equation", Style::Line, BLACK, theory.collect::<Result<Vec<_>>>()?)
            .listed()
            .guide(),
    );
    for (index, (groups, speed)) in runs.main.chunks(runs::MUS.len()).zip(runs::SPEEDS).enumerate()
    {
        let fitted = groups.iter().filter_map(|group| {
            let (mu, (speed, error)) = (
                group.parameters[Parameter::Mu]?,
                group.measurements.get(Quantity::Speed).or_nan(),
            );
            Some((group.parameters[Parameter::Nu]? / mu, (speed / mu, error / mu)))
        });
        collapse.add(
            Series::measured(format!("fitted, V = {speed}"), Style::Dots, palette(index), fitted)
                .listed(),
        );
    }
    let difference = Axis::linear(units.label("model − ABP", (2, 0))).within(-50_000.0, 10_000.0);
    let up_to_100 = || Axis::linear(curves.lag()).within(0.0, runs::DURATION);
    let mut panels = vec![
        curves.msd("(a) Mean square displacement", |pen| pen.ballistic()),
        collapse,
        curves.ocf_fit("(c) Orientation correlation", |pen| {
            pen.decay("with τ from the MSD", Style::Dotted, Quantity::TauMsd, None)
        }),
    ];
    panels.extend(
        Sweep::new(&runs.main, &[Parameter::Mu, Parameter::Speed])
            .map(|sweep| sweep.taus("(d) Persistence time", &units)),
    );
    panels.push(curves.panel(
        "(e) The model against ABP",
        up_to_100(),
        Axis::linear(units.label("MSD", (2, 0))).within(0.0, 80_000.0),
        |pen| {
            pen.curve(&pen.measurements.msd);
            pen.whole_abp_msds();
        },
    ));
    panels.push(curves.panel("(f) Their difference", up_to_100(), difference, |pen| {
        pen.against_abp(|abp, model| model - abp)
    }));
    let caption = format!(
        "The trail model, with bands and bars of one standard error. The colours of (a) hold in (c), (e) and (f). \
         The bands of (f) leave out the error of τ. The calibrated ABP is an addition to the \
         paper's panels. We chose V = {}, with μ = {} for the curves and \
         μ = {} for the points.",
        listed(&runs::SPEEDS),
        listed(&runs::CURVE_MUS),
        listed(&runs::MUS)
    );
    Ok(Figure::new(FIGURES[1], caption, 2, panels))
}

fn contours(runs: &Runs) -> Result<Figure> {
    let shade = |group: &Group| {
        group
            .measurements
            .get(Quantity::TauOcf)
            .value
            .filter(|&tau| tau <= LONGEST_TAU)
            .unwrap_or(f64::NAN)
    };
    let scale =
        ColourScale::spanning(runs.speed_contours.iter().chain(&runs.nu_contours).map(shade));
    let pair = |letters: [&str; 2],
                [fixed, free]: [&str; 2],
                levels: &[f64],
                solve: fn(f64, f64, f64) -> Result<f64>,
                groups: &[Group]| {
        let panel =
            |title| Panel::new(title, Axis::log("μ (R²/T)"), Axis::log(format!("{free} (R/T)")));
        let mut whole = panel(format!("({}) Contours of {fixed}", letters[0]));
        let mut part = panel(format!("({}) τ along them", letters[1]));
        part.colour_bar = Some(("uncalibrated τ (T)".into(), scale));
        if groups.iter().any(|group| shade(group).is_nan()) {
            part.explain(&format!("τ over {LONGEST_TAU}, or no fit"), Style::Dots, BLACK);
        }
        for (index, (&level, groups)) in
            levels.iter().zip(groups.chunks(runs::CONTOUR_MUS.len())).enumerate()
        {
            let line = log_spaced(0.01, 300.0, 120)
                .map(|mu| Ok([mu, solve(mu, level, 1.0)?]))
                .collect::<Result<Vec<_>>>()?;
            let name = format!("{fixed} = {level}");
            let line = Series::new(&name, Style::Line, palette(index), line).listed();
            whole.add(line.clone());
            part.add(line.guide());
            let points = runs::CONTOUR_MUS
                .into_iter()
                .map(|mu| Ok([mu, solve(mu, level, 1.0)?]))
                .collect::<Result<Vec<_>>>()?;
            part.add(Series {
                shades: groups.iter().map(shade).collect(),
                ..Series::new(format!("{name}: τ"), Style::Dots, BLACK, points)
            });
        }
        Ok([whole, part])
    };
    let of_speed = pair(
        ["a", "b"],
        ["V", "ν"],
        &runs::CONTOUR_SPEEDS,
        theory::nu_for_speed,
        &runs.speed_contours,
    )?;
    let mut of_nu =
        pair(["c", "d"], ["ν", "V"], &runs::CONTOUR_NUS, theory::speed, &runs.nu_contours)?;
    of_nu.iter_mut().for_each(|panel| panel.y.is_log = false);
    let caption = format!(
        "Contours of the speed equation, with simulated points coloured by τ from the paper's fit. A point is black \
         where τ is over {LONGEST_TAU}, as in the paper, or cannot be fitted. We chose the contours and μ = {}.",
        listed(&runs::CONTOUR_MUS)
    );
    Ok(Figure::new(FIGURES[2], caption, 2, [of_speed, of_nu].concat()))
}

fn caged_paths(runs: &Runs) -> Figure {
    let mut rule = runs.at(6.0, 0.01).measurements.rule;
    rule = rule.at_interval(runs::DURATION / (runs.caged_paths[0].len() - 1) as f64);
    let panel = |(index, path): (usize, &Vec<Position>)| {
        let mut panel = Panel::map(format!("Path {}", index + 1), "R");
        add_path(&mut panel, "path", &Track::gapless(path), palette(0), Some(&rule));
        panel
    };
    let caption = format!(
        "The first four paths at μ = 0.01 and V = 6, not picked for their looks. We chose the duration, {}. {}",
        runs::DURATION,
        crate::report::encounter_definition(&rule)
    );
    Figure::new(FIGURES[3], caption, 2, runs.caged_paths.iter().enumerate().map(panel).collect())
}

fn hover(runs: &Runs) -> Result<Figure> {
    let mut panel = Panel::new(
        "Hover height",
        Axis::linear("load g/(πνφ)").within(0.0, 0.85),
        Axis::linear("height h (R)").within(-0.3, 8.0),
    );
    let critical = theory::hover(1.0, 0.0, 1.0)?.critical_gravity;
    // Loads crowd towards the critical one, where the branches turn.
    let gravities =
        (0..100).map(|step| critical * (1.0 - (f64::from(step) / 100.0).powi(2)) * (1.0 - 1e-12));
    let roots = gravities
        .map(|gravity| Ok((gravity / PI, theory::hover(1.0, gravity, 1.0)?)))
        .collect::<Result<Vec<_>>>()?;
    let stable = roots.iter().filter_map(|(load, roots)| Some([*load, roots.stable_height?]));
    let unstable = roots.iter().filter_map(|(load, roots)| Some([*load, roots.unstable_height?]));
    panel.add(Series::new("stable", Style::Line, BLACK, stable).listed());
    panel.add(Series::new("unstable", Style::Dashed, BLACK, unstable).listed());
    for (index, (heights, mu)) in runs.heights.iter().zip(runs::HOVER_MUS).enumerate() {
        let points = runs::LOADS.into_iter().zip(heights.iter().copied());
        panel.add(
            Series::measured(
                format!("simulated, μ = {mu}"),
                [Style::Rings, Style::Dots][index],
                palette(index),
                points,
            )
            .listed(),
        );
    }
    let caption = format!(
        "Both roots of g/(πνφ) = (1 − exp(−h²))/h, and where a droplet with no noise comes to rest. Beyond the last \
         root it lies on the wall. We chose ν = 1, the two μ, a start at h = 2 and a duration of {} ({} on the wall).",
        runs::HOVER_DURATION,
        runs::FALL_DURATION
    );
    Ok(Figure::new(FIGURES[4], caption, 1, vec![panel]))
}

fn coarse_graining(path: &[Position]) -> Figure {
    const LAG: usize = 10;
    let path = &path[..=40 * LAG];
    let (centre, half) = (path[20 * LAG], 6.0);
    let mut panels = ["(a) A path", "(b) Within the square"].map(|title| Panel::map(title, "R"));
    let chords: Vec<Position> = path.iter().step_by(LAG).copied().collect();
    for (panel, style) in panels.iter_mut().zip([Style::Trace, Style::Dots]) {
        if style == Style::Dots {
            panel.add(Series::new("saved frames", Style::Trace, palette(0), path.to_vec()));
        }
        panel.add(Series::new("saved frames", style, palette(0), path.to_vec()).listed());
        panel.add(
            Series::new(format!("chords of {LAG} frames"), Style::Line, palette(1), chords.clone())
                .listed(),
        );
        panel.add(Series::new("ends of chords", Style::Dots, palette(1), chords.clone()));
    }
    let corners = [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0]];
    panels[0].add(Series::new(
        "square",
        Style::Dashed,
        GREY,
        corners.map(|[x, y]| [centre[0] + half * x, centre[1] + half * y]),
    ));
    [panels[1].x.range, panels[1].y.range] =
        centre.map(|middle| Some([middle - half, middle + half]));
    let caption = "A path sampled every ten frames, as for the MSD and the orientation correlation at that lag. We chose \
        the start of the first path of figure 4, with frames 0.05 apart.";
    Figure::new(FIGURES[5], caption, 2, panels.to_vec())
}

//! From a [`Figure`] to an SVG or a PNG file.

use std::path::Path;

use anyhow::{Context, Result, anyhow};
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use throng_floor::{Bounds, Vec2};
use throng_site::ConfigError;

use super::figure::{Colour, Figure, Mark, Panel, Scale};

const FONT: &str = "sans-serif";
/// Pixels: round a panel's plotting area, and for the figure's title.
const LEFT: u32 = 62;
const BELOW: u32 = 44;
const ABOVE: u32 = 30;
const BAR: u32 = 96;
const TITLE: u32 = 36;

type Drawn<B> = Result<(), DrawingAreaErrorKind<<B as DrawingBackend>::ErrorType>>;

fn rgb([red, green, blue]: Colour) -> RGBColor {
    RGBColor(red, green, blue)
}

/// A tick's label, without the noise of binary fractions.
pub fn tidy(value: f64) -> String {
    ((value * 1e6).round() / 1e6 + 0.0).to_string()
}

/// The font is built in, so that no system needs one.
fn load_font() -> Result<()> {
    plotters::style::register_font(FONT, FontStyle::Normal, epaint_default_fonts::UBUNTU_LIGHT)
        .map_err(|_| anyhow!("the built-in font is damaged"))
}

/// XML allows no control characters, not even escaped.
fn legible(text: &str) -> String {
    text.replace(
        |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'),
        "\u{fffd}",
    )
}

impl Figure {
    /// An SVG is drawn with the reader's fonts, but a PNG with the built-in one.
    fn warn_of_missing_letters(&self, path: &Path) -> Result<()> {
        use ab_glyph::Font;
        let font = ab_glyph::FontRef::try_from_slice(epaint_default_fonts::UBUNTU_LIGHT)?;
        let of_panels = self.panels.iter().flat_map(|panel| {
            let marks = panel.marks.iter().filter_map(|mark| {
                if let Mark::Text { text, .. } | Mark::Label { text, .. } = mark {
                    Some(text)
                } else {
                    None
                }
            });
            marks
                .chain(panel.legend.iter().map(|(text, _)| text))
                .chain([&panel.title])
        });
        if let Some(text) = of_panels
            .chain([&self.title])
            .find(|text| text.chars().any(|c| font.glyph_id(c).0 == 0))
        {
            let (path, text) = (path.display(), throng_tracker::printable(text));
            tracing::warn!(
                "{path}: the built-in font lacks letters of \"{text}\", which show as boxes; an .svg file shows them"
            );
        }
        Ok(())
    }

    pub fn svg(&self) -> Result<String> {
        load_font()?;
        let mut text = String::new();
        self.draw(&SVGBackend::with_string(&mut text, self.size()).into_drawing_area())?;
        if let [
            panel @ Panel {
                plan: Some(plan), ..
            },
        ] = &self.panels[..]
        {
            let ((width, height), view) = (self.plot_size(), view_of(panel, self.plot_size()));
            let scale = f64::from(width) / view.size().x;
            let (corner, size) = (
                Vec2::new(
                    plan.bounds.min.x - view.min.x,
                    view.max.y - plan.bounds.max.y,
                ) * scale,
                plan.bounds.size() * scale,
            );
            // Multiplied over the marks, it shows as if behind them, and through a heat map too.
            let picture = format!(
                "<svg x='{LEFT}' y='{}' width='{width}' height='{height}' style='mix-blend-mode:multiply'><image x='{}' y='{}' width='{}' \
                 height='{}' opacity='0.5' preserveAspectRatio='none' href='{}'/></svg>\n",
                TITLE + ABOVE,
                corner.x,
                corner.y,
                size.x,
                size.y,
                plan.picture.data_url(),
            );
            text.insert_str(text.rfind("</svg>").unwrap_or(0), &picture);
        }
        Ok(text)
    }

    /// The file's ending chooses the format.
    pub fn save(&self, path: &Path) -> Result<()> {
        self.save_described(path, None)
    }

    /// A PNG file keeps the description, by which it can be known again.
    pub fn save_described(&self, path: &Path, description: Option<&str>) -> Result<()> {
        load_font()?;
        let (width, height) = self.size();
        let mut bytes = Vec::new();
        match path
            .extension()
            .and_then(|ending| ending.to_str())
            .map(str::to_lowercase)
            .as_deref()
        {
            Some("svg") => bytes = self.svg()?.into_bytes(),
            Some("png") => {
                self.warn_of_missing_letters(path)?;
                let mut pixels = vec![0; 3 * (width * height) as usize];
                self.draw(
                    &BitMapBackend::with_buffer(&mut pixels, (width, height)).into_drawing_area(),
                )?;
                let mut encoder = png::Encoder::new(&mut bytes, width, height);
                encoder.set_color(png::ColorType::Rgb);
                description.into_iter().try_for_each(|text| {
                    encoder.add_text_chunk("Description".into(), text.into())
                })?;
                encoder.write_header()?.write_image_data(&pixels)?;
            }
            _ => {
                return Err(
                    ConfigError(format!("{} must end in .svg or .png", path.display())).into(),
                );
            }
        }
        throng_files::replace(path, &bytes)
            .with_context(|| format!("cannot write {}", path.display()))
    }

    /// The plotting area of each panel, in pixels.
    fn plot_size(&self) -> (u32, u32) {
        let longest = match self.panels.len() {
            1 => 720.0,
            _ if self.columns == 1 => 640.0,
            2..=4 => 430.0,
            _ => 250.0,
        };
        let shape = match self.panels.first() {
            Some(panel) if panel.to_scale => panel.bounds.size(),
            Some(Panel { ticks: Some(_), .. }) => Vec2::new(4.0, 1.0),
            _ => Vec2::new(3.0, 2.0),
        };
        let size = (shape * (longest / shape.max())).sup(&Vec2::new(180.0, 130.0));
        (size.x as u32, size.y as u32)
    }

    fn size(&self) -> (u32, u32) {
        let (width, height) = self.plot_size();
        (
            self.columns as u32 * (width + LEFT + BAR),
            TITLE + self.panels.len().div_ceil(self.columns) as u32 * (height + ABOVE + BELOW),
        )
    }

    fn draw<B: DrawingBackend>(&self, root: &DrawingArea<B, Shift>) -> Drawn<B> {
        root.fill(&WHITE)?;
        let (heading, body) = root.split_vertically(TITLE);
        heading.draw_text(
            &legible(&self.title),
            &(FONT, 21).into_text_style(&heading),
            (LEFT as i32, 10),
        )?;
        for (panel, area) in self
            .panels
            .iter()
            .zip(body.split_evenly((self.panels.len().div_ceil(self.columns), self.columns)))
        {
            let (plot, bar) = area.split_horizontally(area.dim_in_pixel().0 - BAR);
            draw_panel(panel, &plot, self.plot_size())?;
            panel
                .scale
                .iter()
                .try_for_each(|scale| draw_scale(scale, &bar))?;
        }
        root.present()
    }
}

/// The part of the plane that a plotting area of so many pixels shows.
fn view_of(panel: &Panel, (width, height): (u32, u32)) -> Bounds {
    let (middle, pixels) = (
        panel.bounds.centre(),
        Vec2::new(width.into(), height.into()),
    );
    let size = if panel.to_scale {
        pixels * panel.bounds.size().component_div(&pixels).max()
    } else {
        panel.bounds.size()
    };
    let size = size.sup(&Vec2::repeat(1e-9));
    Bounds {
        min: middle - size / 2.0,
        max: middle + size / 2.0,
    }
}

fn draw_panel<B: DrawingBackend>(
    panel: &Panel,
    area: &DrawingArea<B, Shift>,
    (width, height): (u32, u32),
) -> Drawn<B> {
    let view = view_of(panel, (width, height));
    let mut chart = ChartBuilder::on(area)
        .margin_top(ABOVE)
        .margin_left(14)
        .x_label_area_size(BELOW)
        .y_label_area_size(LEFT - 14)
        .build_cartesian_2d(view.min.x..view.max.x, view.min.y..view.max.y)?;
    let canvas = chart.plotting_area().clone();
    let pair = |point: &Vec2| (point.x, point.y);
    let centred = (FONT, 14)
        .into_text_style(area)
        .pos(Pos::new(HPos::Center, VPos::Center));
    for mark in &panel.marks {
        match mark {
            Mark::Line {
                points,
                colour,
                width,
            } => {
                for piece in clipped(points, view) {
                    canvas.draw(&PathElement::new(
                        piece.iter().map(pair).collect::<Vec<_>>(),
                        rgb(*colour).stroke_width(*width),
                    ))?;
                }
            }
            Mark::Fill { points, colour } => canvas.draw(&Polygon::new(
                points.iter().map(pair).collect::<Vec<_>>(),
                rgb(*colour),
            ))?,
            Mark::Box { bounds, colour } => canvas.draw(&Rectangle::new(
                [pair(&bounds.min), pair(&bounds.max)],
                rgb(*colour).filled(),
            ))?,
            Mark::Dot { at, colour, radius } if view.contains(*at) => {
                canvas.draw(&Circle::new(pair(at), *radius, rgb(*colour).filled()))?
            }
            Mark::Dot { .. } | Mark::Label { .. } => {}
            Mark::Text { at, text } => {
                canvas.draw(&Text::new(legible(text), pair(at), centred.clone()))?
            }
        }
    }
    let (mut taken, scale) = (
        Vec::new(),
        Vec2::new(width.into(), height.into()).component_div(&view.size()),
    );
    for mark in &panel.marks {
        let Mark::Label { at, text, colour } = mark else {
            continue;
        };
        let (text, ink) = (legible(text), rgb(colour.map(|part| part / 4 * 3)));
        let style = centred.color(&ink);
        let size = Vec2::new(
            f64::from(area.estimate_text_size(&text, &style)?.0) + 8.0,
            16.0,
        )
        .component_div(&scale);
        let Some(spot) = free_spot(*at, size, view, &taken).filter(|_| view.contains(*at)) else {
            continue;
        };
        canvas.draw(&PathElement::new(
            [pair(at), pair(&at.sup(&spot.min).inf(&spot.max))],
            rgb(*colour),
        ))?;
        canvas.draw(&Rectangle::new(
            [pair(&spot.min), pair(&spot.max)],
            WHITE.mix(0.8).filled(),
        ))?;
        canvas.draw(&Text::new(text, pair(&spot.centre()), style))?;
        taken.push(spot);
    }
    if let Some([across, up]) = &panel.labels {
        let label = |value: &f64| tidy(*value);
        let mut mesh = chart.configure_mesh();
        mesh.disable_mesh()
            .x_desc(across)
            .y_desc(up)
            .label_style((FONT, 14))
            .x_label_formatter(&label)
            .y_label_formatter(&label);
        mesh.x_labels(if panel.ticks.is_some() {
            0
        } else {
            2 + width as usize / 60
        })
        .y_labels(2 + height as usize / 45)
        .draw()?;
    }
    for (at, text) in panel.ticks.iter().flatten() {
        let (x, y) = (
            LEFT as i32 + ((at - view.min.x) * scale.x) as i32,
            (ABOVE + height) as i32,
        );
        area.draw(&PathElement::new([(x, y), (x, y + 5)], BLACK))?;
        area.draw_text(text, &centred, (x, y + 15))?;
    }
    let mut left = LEFT as i32;
    for (text, colour) in [(&panel.title, None)]
        .into_iter()
        .chain(
            panel
                .legend
                .iter()
                .map(|(text, colour)| (text, Some(*colour))),
        )
        .filter(|(text, _)| !text.is_empty())
    {
        if let Some(colour) = colour {
            area.draw(&Rectangle::new(
                [(left, 14), (left + 14, 20)],
                rgb(colour).filled(),
            ))?;
            left += 19;
        }
        let (text, style) = (&legible(text), (FONT, 16).into_text_style(area));
        area.draw_text(text, &style, (left, 9))?;
        left += area.estimate_text_size(text, &style)?.0 as i32 + 22;
    }
    Ok(())
}

/// The box of this size nearest to a point that lies in view and covers none of those `taken`, if
/// one is near.
fn free_spot(at: Vec2, size: Vec2, view: Bounds, taken: &[Bounds]) -> Option<Bounds> {
    let mut shifts = Vec::from_iter((-2..=2).flat_map(|right| {
        (-5..=5).map(move |up| {
            Vec2::new(f64::from(right) * size.x / 2.0, f64::from(up) * size.y) * 1.05
        })
    }));
    shifts.sort_by(|a, b| a.norm().total_cmp(&b.norm()));
    let spots = shifts.into_iter().map(|shift| {
        (at + shift - size / 2.0)
            .inf(&(view.max - size))
            .sup(&view.min)
    });
    spots
        .map(|min| Bounds {
            min,
            max: min + size,
        })
        .find(|spot| {
            !taken
                .iter()
                .any(|other| other.min < spot.max && spot.min < other.max)
        })
}

/// The parts of a line that lie in view, since plotters would fold the rest onto the frame.
fn clipped(points: &[Vec2], view: Bounds) -> Vec<Vec<Vec2>> {
    let mut pieces: Vec<Vec<Vec2>> = Vec::new();
    for (from, to) in points.iter().zip(points.iter().skip(1)) {
        let (low, high) = (
            (view.min - from).component_div(&(to - from)),
            (view.max - from).component_div(&(to - from)),
        );
        let (enters, leaves) = (0..2).fold((0.0_f64, 1.0_f64), |span, axis| {
            (
                span.0.max(low[axis].min(high[axis])),
                span.1.min(low[axis].max(high[axis])),
            )
        });
        match pieces.last_mut() {
            _ if enters > leaves => {}
            Some(piece) if enters == 0.0 && piece.last() == Some(from) => {
                piece.push(from.lerp(to, leaves))
            }
            _ => pieces.push(vec![from.lerp(to, enters), from.lerp(to, leaves)]),
        }
    }
    pieces
}

fn draw_scale<B: DrawingBackend>(scale: &Scale, area: &DrawingArea<B, Shift>) -> Drawn<B> {
    const SHADES: u32 = 64;
    let mut builder = ChartBuilder::on(area);
    let mut chart = builder
        .margin_top(ABOVE)
        .margin_bottom(BELOW)
        .margin_left(10)
        .margin_right(16)
        .right_y_label_area_size(BAR - 40)
        .build_cartesian_2d(0.0..1.0, scale.low..scale.high)?;
    let level =
        |shade: u32| scale.low + (scale.high - scale.low) * f64::from(shade) / f64::from(SHADES);
    chart.draw_series((0..SHADES).map(|shade| {
        Rectangle::new(
            [(0.0, level(shade)), (1.0, level(shade + 1))],
            rgb(scale.colour(level(shade))).filled(),
        )
    }))?;
    chart
        .configure_mesh()
        .disable_mesh()
        .y_desc(&scale.label)
        .y_labels(6)
        .y_label_formatter(&|value| tidy(*value))
        .label_style((FONT, 14))
        .draw()
}

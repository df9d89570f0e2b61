//! Plots. Recorders keep a bounded digest of the rows, which becomes a [`Figure`] when the run
//! ends. A figure is either drawn on a canvas (SVG, PNG) or handed to a script (HTML).

mod arrays;
mod axis;
mod canvas;
mod colour;
mod draw;
mod figure;
mod html;
mod orbit;
mod panels;
mod png;
mod series;
mod svg;
mod timeline;

use std::fmt;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use saltus_archive::{Archive, Persist};
use saltus_core::Snapshot;

use self::figure::Figure;
use self::orbit::Orbit;
pub use self::panels::{Panel, Trace};
use self::timeline::Timeline;
use crate::destination::Destination;
use crate::format::Format;
use crate::{Column, Row, Sink};

/// Arrays with more elements than this are heat maps unless the user says otherwise.
const LARGEST_ARRAY_AS_LINES: usize = 10;

/// A sink that draws its rows as an `.svg` or `.png` picture, or as an interactive `.html` page.
///
/// By default it draws variables against time, with a panel for each order of size, and large
/// arrays as heat maps. Its memory is bounded however many rows come, and no spike is lost.
///
/// ```
/// use saltus_observers::{Plot, View};
///
/// let view = View::timed(0.01).to(Plot::file("orbit.svg").phase("x", "y").title("Predation"));
/// ```
pub struct Plot {
    path: PathBuf,
    title: String,
    phase: Option<[String; 2]>,
    largest_array_as_lines: usize,
    log: [bool; 2],
    recording: Option<Recording>,
}

/// The clone has the same file and options, and has recorded nothing.
impl Clone for Plot {
    fn clone(&self) -> Self {
        Self {
            path: self.path.clone(),
            title: self.title.clone(),
            phase: self.phase.clone(),
            recording: None,
            ..*self
        }
    }
}

impl fmt::Debug for Plot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Plot")
            .field("path", &self.path)
            .field("title", &self.title)
            .field("phase", &self.phase)
            .finish_non_exhaustive()
    }
}

struct Recording {
    destination: Destination,
    recorder: Recorder,
}

enum Recorder {
    Timeline(Timeline),
    Orbit(Box<Orbit>),
}

impl Persist for Recorder {
    fn persist(&mut self, archive: &mut Archive<'_>) {
        match self {
            Self::Timeline(timeline) => archive.keep(timeline),
            Self::Orbit(orbit) => archive.keep(orbit),
        }
    }
}

impl Plot {
    /// Draws to a file when the run ends. The extension chooses the format.
    pub fn file(path: impl AsRef<Path>) -> Self {
        Self {
            path: path.as_ref().to_owned(),
            title: String::new(),
            phase: None,
            largest_array_as_lines: LARGEST_ARRAY_AS_LINES,
            log: [false; 2],
            recording: None,
        }
    }

    /// Sets the heading.
    #[must_use]
    pub fn title(mut self, title: impl Into<String>) -> Self {
        self.title = title.into();
        self
    }

    /// Draws `y` against `x` and not against time. The view must record both.
    #[must_use]
    pub fn phase(mut self, x: impl Into<String>, y: impl Into<String>) -> Self {
        self.phase = Some([x.into(), y.into()]);
        self
    }

    /// Draws every array as a heat map, or none. By default those of over ten elements are.
    #[must_use]
    pub fn heat_maps(mut self, wanted: bool) -> Self {
        self.largest_array_as_lines = if wanted { 1 } else { usize::MAX };
        self
    }

    /// Makes the horizontal axis logarithmic, or not. It then leaves out what is not positive.
    #[must_use]
    pub fn log_x(mut self, wanted: bool) -> Self {
        self.log[0] = wanted;
        self
    }

    /// The same for the vertical axis of curves.
    #[must_use]
    pub fn log_y(mut self, wanted: bool) -> Self {
        self.log[1] = wanted;
        self
    }

    /// Makes sure that the file can be written, and leaves the disk as it was.
    #[doc(hidden)]
    pub fn check(&self) -> io::Result<()> {
        self.format()?;
        Destination::file(&self.path).check()
    }

    /// Draws charts that are at hand, in place of rows, with a `note` below them.
    #[doc(hidden)]
    pub fn draw(&self, panels: Vec<Panel>, note: &str) -> io::Result<()> {
        self.write(panels::figure(panels, note, self.log), Destination::file(&self.path))
    }

    fn format(&self) -> io::Result<Format> {
        Format::of(&self.path, &[Format::Svg, Format::Png, Format::Html])
    }

    fn write(&self, figure: Figure, mut destination: Destination) -> io::Result<()> {
        let figure = Figure { title: self.title.clone(), ..figure };
        destination.write(&match self.format()? {
            Format::Html => html::page(&figure).into_bytes(),
            Format::Png => png::render(&draw::figure(&figure))?,
            _ => svg::render(&draw::figure(&figure))?.into_bytes(),
        })
    }
}

impl Sink for Plot {
    fn path(&self) -> Option<&Path> {
        Some(&self.path)
    }

    fn start(&mut self, columns: &[Column]) -> io::Result<()> {
        self.format()?;
        if columns.is_empty() {
            return Err(io::Error::new(ErrorKind::InvalidInput, "there is no variable to plot"));
        }
        let recorder = match &self.phase {
            Some(names) => Recorder::Orbit(Box::new(Orbit::new(names, columns, self.log)?)),
            None => {
                Recorder::Timeline(Timeline::new(columns, self.largest_array_as_lines, self.log))
            }
        };
        let mut destination = Destination::file(&self.path);
        destination.check()?;
        self.recording = Some(Recording { destination, recorder });
        Ok(())
    }

    fn row(&mut self, row: Row<'_>) -> io::Result<()> {
        match self.recording.as_mut().map(|recording| &mut recording.recorder) {
            Some(Recorder::Timeline(timeline)) => timeline.push(row),
            Some(Recorder::Orbit(orbit)) => orbit.push(row),
            None => {}
        }
        Ok(())
    }

    fn finish(&mut self) -> io::Result<()> {
        let Some(Recording { destination, recorder }) = self.recording.take() else {
            return Ok(());
        };
        let figure = match recorder {
            Recorder::Timeline(timeline) => timeline.figure(self.format()? == Format::Html),
            Recorder::Orbit(orbit) => orbit.figure(),
        };
        self.write(figure, destination)
    }

    fn save(&mut self, snapshot: &mut Snapshot) -> io::Result<()> {
        if let Some(Recording { recorder, .. }) = &mut self.recording {
            snapshot.put_exact("exact", |archive| archive.keep(recorder));
        }
        Ok(())
    }

    fn restore(&mut self, snapshot: &Snapshot) -> io::Result<bool> {
        let mut before = Snapshot::default();
        self.save(&mut before)?;
        let Some(Recording { recorder, .. }) = &mut self.recording else { return Ok(false) };
        let mut load = |from: &Snapshot| from.load_exact("exact", |archive| archive.keep(recorder));
        let continues = load(snapshot);
        if !continues {
            load(&before);
        }
        Ok(continues)
    }
}

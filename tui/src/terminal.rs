//! Takes the terminal over, and gives it back however the program ends.

use std::io::{self, BufWriter, Stdout};
use std::mem::ManuallyDrop;
use std::sync::atomic::{AtomicBool, Ordering};

use ratatui::Terminal;
use ratatui::backend::CrosstermBackend;
use ratatui::crossterm::cursor::Show;
use ratatui::crossterm::event::{DisableMouseCapture, EnableMouseCapture};
use ratatui::crossterm::execute;
use ratatui::crossterm::terminal::{
    self, Clear, ClearType, EnterAlternateScreen, LeaveAlternateScreen,
};

use crate::app::App;
use crate::symbols;

/// Holds a whole screen, which then reaches the terminal in one write and does not flicker.
const OUTPUT_BUFFER: usize = 1 << 17;

static IS_TAKEN: AtomicBool = AtomicBool::new(false);

pub struct Display {
    /// Its own `drop` would print an error, and so panic, on a terminal that has hung up.
    terminal: ManuallyDrop<Terminal<CrosstermBackend<BufWriter<Stdout>>>>,
}

impl Display {
    pub fn open() -> io::Result<Self> {
        let report = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            restore();
            report(panic);
        }));
        let out = BufWriter::with_capacity(OUTPUT_BUFFER, io::stdout());
        let display =
            Self { terminal: ManuallyDrop::new(Terminal::new(CrosstermBackend::new(out))?) };
        terminal::enable_raw_mode()?;
        IS_TAKEN.store(true, Ordering::SeqCst);
        execute!(io::stdout(), EnterAlternateScreen, Clear(ClearType::All), EnableMouseCapture)?;
        Ok(display)
    }

    /// False once a panic on any thread has given the terminal back.
    pub fn is_open(&self) -> bool {
        IS_TAKEN.load(Ordering::SeqCst)
    }

    pub fn draw(&mut self, app: &mut App) -> io::Result<()> {
        // Another thread's panic must not give the terminal back in the middle of a drawing.
        let _out = io::stdout().lock();
        if self.is_open() {
            self.terminal.draw(|frame| {
                app.draw(frame.buffer_mut());
                if symbols::are_few() {
                    symbols::simplify(frame.buffer_mut());
                }
            })?;
        }
        Ok(())
    }
}

impl Drop for Display {
    fn drop(&mut self) {
        restore();
    }
}

/// Each step is tried, since there is nobody to tell of a failure.
fn restore() {
    let mut out = io::stdout().lock();
    if IS_TAKEN.swap(false, Ordering::SeqCst) {
        let _ = execute!(out, DisableMouseCapture, LeaveAlternateScreen, Show);
        let _ = terminal::disable_raw_mode();
    }
}

//! The screen's loop. It sleeps until a key is pressed or the analysis has news.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::time::Duration;
use std::{io, thread};

use ratatui::crossterm::event::{self, Event, MouseEventKind};

use crate::app::App;
use crate::engine::{Engine, Mailbox, Stage};
use crate::job::{Job, ViewError};
use crate::terminal::Display;

/// How long a signal, or the end of a save, may go unnoticed.
const PATIENCE: Duration = Duration::from_millis(200);
const QUEUED_EVENTS: usize = 256;

enum Wake {
    Input(io::Result<Event>),
    Snapshot,
}

/// Shows a source until the user quits or `interrupted` is set.
pub fn run(job: Job, interrupted: &AtomicBool) -> Result<(), ViewError> {
    let (engine, mailbox) = (Engine::new(job)?, Arc::<Mailbox>::default());
    let has_colour = std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    let mut app = App::new(engine.snapshot(), Arc::clone(&mailbox), has_colour);
    let mut display = Display::open().map_err(ViewError::Terminal)?;

    let (sender, wakes) = mpsc::sync_channel(QUEUED_EVENTS);
    let (shared, waker) = (Arc::clone(&mailbox), sender.clone());
    // A full queue wakes the screen by itself.
    let analysis =
        thread::spawn(move || engine.run(&shared, || drop(waker.try_send(Wake::Snapshot))));
    // Never joined: reading cannot be interrupted, and does not return from a terminal that has hung up.
    thread::spawn(move || forward_input(&sender));

    let shown = show(&mut app, &mut display, &wakes, interrupted);
    drop(display);
    mailbox.wants_stop.store(true, Ordering::Relaxed);
    let analysed = analysis.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
    analysed.and(app.finish_saving()).and(shown.map_err(ViewError::Terminal))
}

fn show(
    app: &mut App,
    display: &mut Display,
    wakes: &Receiver<Wake>,
    interrupted: &AtomicBool,
) -> io::Result<()> {
    let mut is_stale = true;
    while !app.is_done() && display.is_open() && !interrupted.load(Ordering::Relaxed) {
        is_stale |= app.work();
        // With nothing to look at, the error belongs on the command line.
        if app.latest().stage == Stage::Failed && app.latest().history.len() == 0 {
            break;
        }
        if std::mem::take(&mut is_stale) {
            display.draw(app)?;
        }
        let patience = if app.is_busy() { Duration::ZERO } else { PATIENCE };
        // One key for each drawing: what a key does depends on what was last shown.
        if let Ok(Wake::Input(event)) = wakes.recv_timeout(patience) {
            app.handle(&event?);
            is_stale = true;
        }
    }
    Ok(())
}

fn forward_input(sender: &SyncSender<Wake>) {
    loop {
        let event = event::read();
        let is_idle_motion = matches!(&event, Ok(Event::Mouse(mouse))
            if matches!(mouse.kind, MouseEventKind::Moved | MouseEventKind::Drag(_) | MouseEventKind::Up(_)));
        if !is_idle_motion && sender.send(Wake::Input(event)).is_err() {
            return;
        }
    }
}

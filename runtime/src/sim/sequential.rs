//! The sequential run, whose result every other run must give. It saves nothing.

use super::context::Moment;
use super::saving::Saver;
use super::simulation::{Observer, Plan};
use super::wheel::Wheel;
use super::{Context, Counts, Error, Model, Outcome, Progress};

/// Events between two looks at the clock.
const PROGRESS_STRIDE: u64 = 1024;

pub(super) fn run<M: Model>(
    plan: &Plan<M>,
    saver: &impl Saver<M>,
    observer: &mut Observer<M::Output>,
) -> Result<Outcome<M::State>, Error> {
    let processes = plan.processes as u32;
    let mut cx = Context::new(processes, plan.end);
    let mut events = Wheel::new();
    let mut states = Vec::with_capacity(plan.processes);
    let mut streams = Vec::with_capacity(plan.processes);
    for process in 0..processes {
        cx.moment = Moment::start(process, processes, plan.seed);
        states.push(plan.model.init(&mut cx));
        streams.push(cx.moment.streams.clone());
        take_effects(&mut cx, &mut events, observer)?;
    }

    let mut committed = 0;
    let mut recorder = (plan.recorder.as_ref()).map(|run| run.sequential(plan.settings.mode));
    while events.peek().is_some() {
        let next = events.take();
        let process = next.process as usize;
        cx.enter(next.process, next.stamp, streams[process].clone());
        saver.check(plan.model, &states[process], &next.event, &mut cx);
        (plan.model).handle(&mut states[process], &next.event, &mut cx);
        streams[process] = cx.moment.streams.clone();
        take_effects(&mut cx, &mut events, observer)?;
        committed += 1;
        if committed % PROGRESS_STRIDE == 0 {
            let time = cx.now();
            observer.progress(Progress { time, committed });
            if let Some(recorder) = &mut recorder {
                recorder.reached(time, committed);
            }
        }
    }
    if let Some(recorder) = &mut recorder {
        recorder.reached(cx.now(), committed);
    }
    let workers = vec![Counts {
        processed: committed,
        committed,
        ..Counts::default()
    }];
    Ok(Outcome {
        first_process: 0,
        states,
        workers,
    })
}

#[inline(always)]
fn take_effects<M: Model>(
    cx: &mut Context<M>,
    events: &mut Wheel<M::Event>,
    observer: &mut Observer<M::Output>,
) -> Result<(), Error> {
    if let Some(error) = cx.error.take() {
        return Err(error);
    }
    while let Some(sent) = cx.sent.pop() {
        events.push(sent);
    }
    if !cx.outputs.is_empty() {
        cx.outputs.drain(..).for_each(&mut observer.output);
    }
    Ok(())
}

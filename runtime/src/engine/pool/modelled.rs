//! Stands in for rayon under loom. A model may start only four threads in all, so they last as
//! long as the pool.

use forerun_stm::sync::{Arc, Condvar, Mutex, lock, thread};

type Job = Box<dyn FnOnce() + Send>;

/// In words. Loom's default is too small for a debug build.
const STACK: usize = 1 << 17;

/// The jobs that no thread has taken; `None` once the pool is dropped.
type Queue = (Mutex<Option<Vec<Job>>>, Condvar);

pub(super) struct ThreadPool {
    queue: Arc<Queue>,
    threads: Vec<thread::JoinHandle<()>>,
}

pub(super) fn start(helpers: usize) -> Option<ThreadPool> {
    let queue = Arc::new((Mutex::new(Some(Vec::new())), Condvar::new()));
    let spawn = |_| {
        let queue = queue.clone();
        let builder = thread::Builder::new().stack_size(STACK);
        builder.spawn(move || work(&queue)).ok()
    };
    let threads = (0..helpers).map(spawn).collect::<Option<_>>()?;
    Some(ThreadPool { queue, threads })
}

fn work((jobs, wake): &Queue) {
    let mut open = lock(jobs);
    while let Some(job) = open.as_mut().map(Vec::pop) {
        open = match job {
            None => wake.wait(open).unwrap_or_else(|poison| poison.into_inner()),
            Some(job) => {
                drop(open);
                job();
                lock(jobs)
            }
        };
    }
}

impl ThreadPool {
    pub(super) fn spawn(&self, job: impl FnOnce() + Send + 'static) {
        if let Some(jobs) = lock(&self.queue.0).as_mut() {
            jobs.push(Box::new(job));
        }
        self.queue.1.notify_one();
    }
}

impl Drop for ThreadPool {
    fn drop(&mut self) {
        // The model has failed already, and may have no thread left that can run.
        if std::thread::panicking() {
            return;
        }
        *lock(&self.queue.0) = None;
        self.queue.1.notify_all();
        for thread in self.threads.drain(..) {
            thread.join().expect("a helper does not panic");
        }
    }
}

//! Sharing independent work among threads. Without a pool it is done in turn, with the same result.

use std::sync::Mutex;

use rayon::ThreadPool;

/// The calling thread works too. Handing everything over would cost two more wake-ups each time.
pub fn share<T>(
    pool: Option<&ThreadPool>,
    items: impl ExactSizeIterator<Item = T> + Send,
    work: impl Fn(T) + Sync,
) {
    let Some(pool) = pool.filter(|_| items.len() > 1) else {
        return items.for_each(work);
    };
    let (threads, items) = (
        pool.current_num_threads().min(items.len()),
        Mutex::new(items),
    );
    let help = || std::iter::from_fn(|| items.lock().ok()?.next()).for_each(&work);
    pool.in_place_scope(|scope| {
        (1..threads).for_each(|_| scope.spawn(|_| help()));
        help();
    });
}

/// Does two independent things.
pub fn side_by_side(pool: Option<&ThreadPool>, aside: impl FnOnce() + Send, here: impl FnOnce()) {
    match pool {
        Some(pool) => pool.in_place_scope(|scope| {
            scope.spawn(|_| aside());
            here();
        }),
        None => {
            aside();
            here();
        }
    }
}

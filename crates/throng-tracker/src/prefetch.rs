//! Asking the processor for memory before it is needed. A large crowd fits in no cache, and waiting
//! would be most of a tick.

const LINE: usize = 64;

/// Starts loading a value, or as much of it as `bytes`.
#[inline(always)]
pub fn prefetch<T>(value: &T, bytes: usize) {
    for offset in (0..bytes.min(size_of::<T>())).step_by(LINE) {
        line(std::ptr::from_ref(value).cast::<i8>().wrapping_add(offset));
    }
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
#[allow(unsafe_code, reason = "stable Rust has no safe prefetch")]
fn line(address: *const i8) {
    use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
    // SAFETY: every x86-64 processor has SSE, and a prefetch neither reads nor faults.
    unsafe { _mm_prefetch::<_MM_HINT_T0>(address) }
}

#[cfg(not(target_arch = "x86_64"))]
fn line(_: *const i8) {}

#![allow(dead_code, unused_imports)]
mod event;
mod limits;
mod text;

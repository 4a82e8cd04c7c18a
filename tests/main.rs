//! End-to-end tests, in one binary so that they link once.

mod cases;
mod circuits;
mod command_line;
mod experiment;
mod explain;
mod extremes;
mod help;
mod intervals;
mod language;
mod learn;
mod library;
mod manual;
mod messages;
mod methods;
mod natural;
mod networks;
mod posterior;
mod programs;
mod report;
mod runaway;
mod scale;
mod stored;
mod support;
mod wide;
mod worlds;

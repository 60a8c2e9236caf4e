"""A live flight, whatever carries it: phases, faults, frames and stored dose."""

"""The laws, their table, and the safety logic around them."""

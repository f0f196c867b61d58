"""The page in the browser. It calls the public interface, and exports nothing."""

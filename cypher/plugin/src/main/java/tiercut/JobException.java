package tiercut;

/** A failure whose message is fit to show to the caller. */
final class JobException extends RuntimeException {
    private static final long serialVersionUID = 1L;

    JobException(String message) {
        super(message, null, false, false);
    }
}

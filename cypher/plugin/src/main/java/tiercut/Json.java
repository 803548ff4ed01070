package tiercut;

import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/**
 * Reads the JSON that a worker stores, since a property cannot hold a map. Neo4j's public API has no
 * parser, and a bundled one could clash with the server's classes.
 */
final class Json {
    private static final int DEEPEST = 32;
    private final String text;
    private int at;

    private Json(String text) {
        this.text = text;
    }

    /** The object in this property, or null where it holds none. */
    static Map<String, Object> object(Object property) {
        try {
            return property instanceof String text ? new Json(text).map(0) : null;
        } catch (IndexOutOfBoundsException | IllegalArgumentException malformed) {
            return null;
        }
    }

    private Object value(int depth) {
        if (depth > DEEPEST) {
            throw new IllegalArgumentException();
        }
        return switch (peek()) {
            case '{' -> map(depth + 1);
            case '[' -> list(depth + 1);
            case '"' -> string();
            default -> word();
        };
    }

    private Map<String, Object> map(int depth) {
        var map = new LinkedHashMap<String, Object>();
        expect('{');
        while (!skip('}')) {
            String key = string();
            expect(':');
            map.put(key, value(depth));
            skip(',');
        }
        return map;
    }

    private List<Object> list(int depth) {
        var list = new ArrayList<Object>();
        expect('[');
        while (!skip(']')) {
            list.add(value(depth));
            skip(',');
        }
        return list;
    }

    private String string() {
        var string = new StringBuilder();
        expect('"');
        for (char c = text.charAt(at++); c != '"'; c = text.charAt(at++)) {
            if (c != '\\') {
                string.append(c);
            } else if (text.charAt(at) == 'u') {
                string.append((char) Integer.parseInt(text, at + 1, at + 5, 16));
                at += 5;
            } else {
                string.append("\"\\/\b\f\n\r\t".charAt("\"\\/bfnrt".indexOf(text.charAt(at++))));
            }
        }
        return string.toString();
    }

    private Object word() {
        int start = at;
        while (",]} ".indexOf(text.charAt(at)) < 0) {
            at++;
        }
        String word = text.substring(start, at);
        return switch (word) {
            case "null" -> null;
            case "true" -> Boolean.TRUE;
            case "false" -> Boolean.FALSE;
            default -> number(word);
        };
    }

    private static Object number(String word) {
        try {
            return Long.valueOf(word);
        } catch (NumberFormatException notALong) {
            return Double.valueOf(word);
        }
    }

    private char peek() {
        while (Character.isWhitespace(text.charAt(at))) {
            at++;
        }
        return text.charAt(at);
    }

    private boolean skip(char sign) {
        boolean found = peek() == sign;
        at += found ? 1 : 0;
        return found;
    }

    private void expect(char sign) {
        if (!skip(sign)) {
            throw new IllegalArgumentException();
        }
    }
}

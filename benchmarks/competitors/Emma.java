import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import net.seninp.jmotif.sax.motif.EMMAImplementation;

/** FILE LENGTH RADIUS...: prints EMMA's top set at each radius, as a line of JSON. */
public class Emma {
  static final int SEGMENTS = 4, LETTERS = 4;
  static final double FLAT = 1e-9;

  public static void main(String[] args) throws Exception {
    double[] x = Files.lines(Path.of(args[0])).mapToDouble(Double::parseDouble).toArray();
    int length = Integer.parseInt(args[1]);
    for (int i = 2; i < args.length; i++) {
      double radius = Double.parseDouble(args[i]);
      var motif = EMMAImplementation.series2EMMAMotifs(x, length, radius, SEGMENTS, LETTERS, FLAT);
      var members = new ArrayList<>(motif.getOccurrences());
      if (motif.getLocation() >= 0) members.add(0, motif.getLocation());
      System.out.println("[\"EMMA\", " + members + "]");
    }
  }
}
